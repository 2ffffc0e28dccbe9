import { someOf } from '../base/words.js';
import type { Row } from '../formats/delimited.js';
import { FileError, quoted } from '../formats/file-error.js';
import { isMissing } from '../formats/numbers.js';
import { PRICES } from '../market/bar.js';
import { type Extras, extrasOf } from './extras.js';
import { type Heading, headingsOf } from './header.js';
import { leadingRows, NAME_COLUMNS, usualNames } from './headerless.js';
import type { ImportOptions } from './options.js';
import type { Sheet } from './sheet.js';
import { isDate, unitOf } from './stamps.js';
import { looksLikeTicker } from './tickers.js';
import { isPrice, type Role } from './vocabulary.js';

type Positions = Partial<Record<Role, number>>;

/** The columns of one symbol's bar, or of each row's. */
export interface Group {
  readonly ticker: string | undefined;
  readonly at: Positions;
  readonly extras: Extras;
  /** Which prices the file has: plain ones, adjusted ones, or plain ones with some or all of the others. */
  readonly prices: 'plain' | 'adjusted' | 'adjusted close too' | 'both';
}

export interface Layout {
  readonly names: readonly string[];
  /** How many of the first rows are not data. */
  readonly extraRows: number;
  /** The cells that a row should have. */
  readonly width: number;
  readonly ticker: number | undefined;
  readonly period: number | undefined;
  readonly groups: readonly Group[];
  /** The columns of a row's date, and of its time of day if that is apart. */
  readonly when: readonly number[];
  readonly stampOf: (cells: readonly string[]) => string;
}

const CLOCK = /^(\d\d?:\d\d.*|\d{1,6})$/;

export function columnOf(rows: readonly Row[], at: number | undefined): string[] {
  return rows.map(({ cells }) => cells[at ?? -1] ?? '').filter((cell) => !isMissing(cell));
}

function mostly(cells: readonly string[], test: (cell: string) => boolean): boolean {
  return cells.filter(test).length * 2 > cells.length;
}

function positionsOf(headings: readonly Heading[], ticker: string | undefined): Positions {
  const positions: Positions = {};
  for (const [at, { name, meaning, ticker: owner }] of headings.entries()) {
    if (!meaning || owner !== ticker) continue;
    const rival = headings[positions[meaning.role] ?? -1]?.meaning;
    if (rival?.rank === meaning.rank && (isPrice(meaning.role) || meaning.role === 'volume'))
      throw new FileError(
        `Two columns are called ${quoted(name)}. ${NAME_COLUMNS} Leave the name of one empty.`,
      );
    if (!rival || meaning.rank < rival.rank) positions[meaning.role] = at;
  }
  return positions;
}

function groupOf(
  ticker: string | undefined,
  headings: readonly Heading[],
  rows: readonly Row[],
  closeOnly: boolean,
): Group {
  const found = positionsOf(headings, ticker);
  const { adjOpen, adjHigh, adjLow, adjClose, adjVolume, tickVolume } = found;
  const isAdjusted = found.close === undefined && adjClose !== undefined;
  if (isAdjusted && adjOpen === undefined && found.open !== undefined && !closeOnly)
    throw new FileError(
      'Its close is adjusted and its other prices are not. Get it with a plain close, or give --close-only.',
    );
  const at: Positions = isAdjusted
    ? { open: adjOpen, high: adjHigh, low: adjLow, close: adjClose, volume: adjVolume ?? found.volume }
    : { ...found };
  if (tickVolume !== undefined && columnOf(rows, at.volume).every((cell) => cell === '0'))
    at.volume = tickVolume;
  if (at.close === undefined) throw new FileError(`No column holds the close. ${NAME_COLUMNS}`);
  const lacking = PRICES.filter((role) => at[role] === undefined);
  if (lacking.length > 0 && !closeOnly)
    throw new FileError(
      `No column holds the ${lacking.join(', ')}. Give --close-only to store the close as all four prices, or name them with --columns.`,
    );
  if (lacking.length > 0) for (const role of PRICES) at[role] = at.close;
  const { vwap, trades } = extrasOf(headings, ticker, { ...found, ...at }, rows);
  // Beside prices that are called adjusted, a plain VWAP may not be.
  const extras = { vwap: isAdjusted ? undefined : vwap, trades };
  if (isAdjusted || adjClose === undefined)
    return { ticker, at, extras, prices: isAdjusted ? 'adjusted' : 'plain' };
  return { ticker, at, extras, prices: adjOpen === undefined ? 'adjusted close too' : 'both' };
}

function timeColumns(
  { date, time }: Positions,
  names: readonly string[],
  rows: readonly Row[],
): Pick<Layout, 'when' | 'stampOf'> {
  const clocks = columnOf(rows, time);
  if (date !== undefined && time !== undefined && mostly(clocks, (cell) => CLOCK.test(cell))) {
    const digits = clocks.some(({ length }) => length > 4) ? 6 : 4;
    const clock = (cell = ''): string =>
      /^\d+$/.test(cell) ? cell.padStart(digits, '0').replace(/(\d\d)(?=\d)/g, '$1:') : cell;
    const day = (cell = ''): string => cell.replace(/[T ]00:00(:00(\.0+)?)?$/, '');
    return { when: [date, time], stampOf: (cells) => `${day(cells[date])} ${clock(cells[time])}`.trim() };
  }
  // Of a date and a full time, the time is needed only if the dates repeat.
  const dates = columnOf(rows, date);
  const isFiner = new Set(clocks).size > new Set(dates).size;
  const holdsDates = (name: string, at: number): boolean =>
    mostly(columnOf(rows, at), isDate) ||
    (/^$|index/i.test(name) && (unitOf(columnOf(rows, at)) ?? '').endsWith('1970'));
  const at = (isFiner ? time : date) ?? time ?? names.findIndex(holdsDates);
  if (at < 0)
    throw new FileError(
      `No column holds the date: there are ${someOf(names.filter(Boolean).map(quoted), 8)}. ${NAME_COLUMNS}`,
    );
  return { when: [at], stampOf: (cells) => cells[at] ?? '' };
}

/** Works out what each column holds, from the header and the first rows. */
export function layoutOf(sheet: Sheet, sample: readonly Row[], options: ImportOptions): Layout {
  if (sample.length === 0) throw new FileError('It has no rows. Check that it is the right file.');
  const header = options.columns?.split(',').map((name) => name.trim()) ?? sheet.header ?? usualNames(sample);
  const above = sheet.skipped.findLast(({ line }) => line < (sample[0]?.line ?? 0));
  const { headings, ...top } = headingsOf(header, above, sample);
  const extraRows = sheet.header ? top.extraRows : leadingRows(sample);
  const rows = sample.slice(extraRows);
  const names = headings.map(({ name }) => name);
  const shared = positionsOf(headings, undefined);
  const tickers = [
    ...new Set(headings.flatMap(({ meaning, ticker }) => (ticker && isPrice(meaning?.role) ? [ticker] : []))),
  ];
  const time = timeColumns(shared, names, rows);
  const groups = (tickers.length > 0 ? tickers : [undefined]).map((ticker) =>
    groupOf(ticker, headings, rows, options.closeOnly === true),
  );
  const isCompanyName =
    /^name$/i.test(names[shared.ticker ?? -1] ?? '') &&
    !mostly(columnOf(rows, shared.ticker), looksLikeTicker);
  const widths = rows.map(({ cells }) => cells.length).sort((a, b) => a - b);
  const width = widths[widths.length >> 1] ?? 0;
  return {
    ...time,
    names,
    extraRows,
    width,
    groups,
    period: shared.period,
    ticker: isCompanyName ? undefined : shared.ticker,
  };
}
