import type { Row } from '../formats/delimited.js';
import { looksLikeTicker } from './tickers.js';
import { isPrice, type Meaning, meaningOf } from './vocabulary.js';

/** A column's heading, taken apart. */
export interface Heading {
  readonly name: string;
  readonly meaning: Meaning | undefined;
  /** Set where each symbol has columns of its own. */
  readonly ticker?: string;
}

/** pandas writes `('Close', 'AAPL')`, or joins the two as R does in `AAPL.Close`. */
const PAIRS = [/^\('(.*)', '(.*)'\)$/, /^(.+)[._ ]([^._ ]+)$/, /^([^._ ]+)[._ ](.+)$/];

function headingOf(name: string): Heading {
  const meaning = meaningOf(name);
  if (meaning) return { name, meaning };
  for (const pair of PAIRS) {
    const [, first = '', second = ''] = pair.exec(name) ?? [];
    for (const [field, ticker] of [
      [first, second],
      [second, first],
    ] as const) {
      const inner = meaningOf(field);
      if (inner && (ticker === '' || looksLikeTicker(ticker)))
        return { name, meaning: inner, ticker: ticker || undefined };
    }
  }
  return { name, meaning: undefined };
}

const isTime = ({ meaning }: Heading): boolean => meaning?.role === 'date' || meaning?.role === 'time';

/** A date, and then a column for each symbol. C, V and T are tickers as well as fields. */
function isMatrix([first = '', ...others]: readonly string[]): boolean {
  const fields = others.filter((name) => isPrice(meaningOf(name)?.role));
  const isDated = first === '' || isTime(headingOf(first));
  return (
    isDated &&
    others.length > 0 &&
    others.every(looksLikeTicker) &&
    new Set(others).size === others.length &&
    fields.length < 4 &&
    fields.every(({ length }) => length === 1)
  );
}

export function isHeader(cells: readonly string[]): boolean {
  const headings = cells.map(headingOf);
  const prices = headings.filter(({ meaning }) => isPrice(meaning?.role));
  if (cells.some((cell) => /^[\d.,/: -]{6,}$/.test(cell))) return false;
  if (new Set(prices.map(({ meaning }) => meaning?.role)).size >= 3) return true;
  return (prices.length > 0 && headings.some(isTime)) || (cells[0] !== '' && isMatrix(cells));
}

/** pandas gives each level of a heading a row, so that one may hold just the tickers. */
function isTickerRow({ cells: [first = '', ...others] }: Row, width: number): boolean {
  const named = others.filter(Boolean);
  return (
    /^(tickers?|symbols?)?$/i.test(first) &&
    others.length === width - 1 &&
    named.length >= width - 2 &&
    named.length > 0 &&
    named.every(looksLikeTicker)
  );
}

/** The headings, and how many of the first rows are part of them. */
export function headingsOf(
  header: readonly string[],
  above: Row | undefined,
  rows: readonly Row[],
): { headings: Heading[]; extraRows: number } {
  const tickerRow = [rows[0], above].find((row) => row && isTickerRow(row, header.length));
  let extraRows = tickerRow && tickerRow === rows[0] ? 1 : 0;
  const [indexName = '', ...rest] = rows[extraRows]?.cells ?? [];
  const namesIndex = isTime(headingOf(indexName)) && !rest.some(Boolean);
  if (namesIndex) extraRows++;
  const names = namesIndex ? header.with(0, indexName) : header;
  if (!tickerRow && isMatrix(names)) {
    const meaning = meaningOf('close');
    return {
      headings: names.map((name, at) => (at === 0 ? headingOf(name) : { name, meaning, ticker: name })),
      extraRows,
    };
  }
  let headings = names.map(headingOf);
  if (tickerRow)
    headings = headings.map((heading, at) =>
      at === 0 ? heading : { ...heading, ticker: tickerRow.cells[at] || undefined },
    );
  // Beside a plain "Close", "Volume MA" and "Volume BTC" are not another symbol's.
  if (headings.some(({ meaning, ticker }, at) => at > 0 && meaning?.role === 'close' && !ticker))
    headings = headings.map((heading) =>
      heading.ticker ? { name: heading.name, meaning: undefined } : heading,
    );
  return { headings, extraRows };
}
