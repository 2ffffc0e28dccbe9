const MARKS = [
  ['rw', '.RTWI'],
  ['r', '.RT'],
  ['w', '.WI'],
] as const;

/** BACpL is BAC.PRL, and LTNr is LTN.RT. Classes, warrants and units are spelt alike. */
export function toAlpaca(ticker: string): string {
  const spelt = ticker.replace('p', '.PR');
  const [mark, suffix] = MARKS.find(([mark]) => spelt.endsWith(mark)) ?? [];
  return mark ? spelt.slice(0, -mark.length) + suffix : spelt;
}

export function fromAlpaca(symbol: string): string {
  const [mark = '', suffix = ''] = MARKS.find(([, suffix]) => symbol.endsWith(suffix)) ?? [];
  return symbol.slice(0, symbol.length - suffix.length).replace('.PR', 'p') + mark;
}
