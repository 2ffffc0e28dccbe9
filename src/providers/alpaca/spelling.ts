const SUFFIXES: Readonly<Record<string, string>> = { p: '.PR', rw: '.RTWI', r: '.RT', w: '.WI' };
const MARKS = new Map(Object.entries(SUFFIXES).map(([mark, suffix]) => [suffix, mark]));

/** BACpL is BAC.PRL, and LTNr is LTN.RT. Classes, warrants and units are spelt alike. A contract has no prefix. */
export function toAlpaca(ticker: string): string {
  return ticker.replace(/^O:/, '').replace(/rw|[prw]/g, (mark) => SUFFIXES[mark] ?? mark);
}

export function fromAlpaca(symbol: string): string {
  return symbol.replace(/\.(PR|(RTWI|RT|WI)\b)/g, (suffix) => MARKS.get(suffix) ?? suffix);
}
