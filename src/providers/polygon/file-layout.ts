// The plain reading of a flat file's line, which takes any line and says what is wrong with a bad one.

import { parse } from 'csv-parse/sync';
import type { RawBar } from '../../market/bar.js';
import { addDays, type IsoDate, MINUTE_MS, NEW_YORK, zonedTime } from '../../market/dates.js';
import type { Timeframe } from '../../market/timeframe.js';
import type { UnreadableRow } from '../provider.js';
import { textOf } from '../rows.js';

const REQUIRED = ['ticker', 'window_start', 'open', 'high', 'low', 'close', 'volume'] as const;
const FILE_COLUMNS = [...REQUIRED, 'transactions', 'vwap'] as const;

const DECIMAL = /^-?\d*\.?\d+(?:e[+-]?\d+)?$/i;
/** Nanoseconds are too many digits for a double, so the milliseconds are cut out of the text. */
const WHOLE_MILLISECONDS = /^\d+000000$/;

/** The parser is several times slower than a split, and is needed only for quotes. */
export function cellsOf(line: string): string[] {
  if (!line.includes('"')) return line.split(',');
  try {
    return parse(line)[0] ?? [];
  } catch {
    return [];
  }
}

/** Anything else stays as it is, for validation to name: `Number` would make 0 of a blank. */
function numberIn(cell = ''): number | string | null {
  return DECIMAL.test(cell) ? Number(cell) : textOf(cell);
}

/** Reads rows by the names in a file's header, where close comes before high. */
export class FileLayout {
  /** -1 for a column that the file lacks. */
  readonly at: Record<(typeof FILE_COLUMNS)[number], number>;
  readonly width: number;
  readonly #start: number;
  readonly #end: number;

  constructor(
    header: string,
    private readonly timeframe: Timeframe,
    private readonly session: IsoDate,
  ) {
    const names = cellsOf(header.trim()).map((name) => name.trim().toLowerCase());
    const absent = REQUIRED.filter((name) => !names.includes(name));
    if (absent.length > 0) throw new Error(`its header lacks ${absent.join(', ')}`);
    this.at = Object.fromEntries(FILE_COLUMNS.map((name) => [name, names.indexOf(name)])) as typeof this.at;
    this.width = names.length;
    this.#start = zonedTime(session, '00:00', NEW_YORK);
    this.#end = zonedTime(addDays(session, 1), '00:00', NEW_YORK);
  }

  /** The same time, or NaN unless it is a minute of the session. */
  inSession(time: number): number {
    return time >= this.#start && time < this.#end && ((time - this.#start) | 0) % MINUTE_MS === 0
      ? time
      : Number.NaN;
  }

  read(line: string): { ticker: string; bar: RawBar } | UnreadableRow {
    const { at, width } = this;
    const cells = cellsOf(line);
    const ticker = textOf(cells[at.ticker]);
    if (cells.length !== width)
      return { ticker, reason: `${cells.length} fields under a header of ${width}`, row: line };
    if (ticker === null) return { ticker, reason: 'no readable ticker', row: line };
    const stamp = cells[at.window_start] ?? '';
    const time = WHOLE_MILLISECONDS.test(stamp) ? this.inSession(Number(stamp.slice(0, -6))) : Number.NaN;
    if (Number.isNaN(time))
      return { ticker, reason: `window_start is not a minute of ${this.session} in nanoseconds`, row: line };
    const bar = {
      date: this.session,
      time: this.timeframe === '1d' ? null : time,
      open: numberIn(cells[at.open]),
      high: numberIn(cells[at.high]),
      low: numberIn(cells[at.low]),
      close: numberIn(cells[at.close]),
      volume: numberIn(cells[at.volume]),
      vwap: numberIn(cells[at.vwap]),
      trades: numberIn(cells[at.transactions]),
    };
    return { ticker, bar };
  }
}
