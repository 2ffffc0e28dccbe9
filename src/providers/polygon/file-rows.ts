import { CellCache } from '../../formats/cell-cache.js';
import { PlainLine } from '../../formats/plain-line.js';
import { type Bar, PRICES, type RawBar } from '../../market/bar.js';
import { BarBuffer, tradesOrNaN, vwapOrNaN } from '../../market/bar-buffer.js';
import { DAY_MS, dayNumber } from '../../market/dates.js';
import type { Timeframe } from '../../market/timeframe.js';
import type { FileQuery } from '../day-files.js';
import { isPadding } from '../padding.js';
import type { BarReply, UnreadableRow } from '../provider.js';
import { append } from '../rows.js';
import { TickerColumns } from '../ticker-columns.js';
import { FileLayout } from './file-layout.js';
import { LONGEST_LINE, linesOf, unpackedSize } from './file-lines.js';

/** Bytes. Few lines are shorter, and memory that is reserved and never used costs nothing. */
const SHORT_LINE = 45;
const MOST_UNREADABLE_AT_START = 4000;

const PLAIN_TICKER = /^[!#-~]+$/;

const ZERO = 0x30;

/** Of a cell of 19 digits that ends in six zeros, as nanoseconds of whole milliseconds do. NaN for any other. */
function millisecondsIn({ bytes, starts }: PlainLine, cell: number): number {
  const start = starts[cell] ?? 0;
  if (starts[cell + 1] !== start + 20) return Number.NaN;
  // In parts that each fit an integer, which is several times quicker than a double.
  const high = digitsIn(bytes, start, 7);
  const low = digitsIn(bytes, start + 7, 6);
  return high < 0 || low < 0 || digitsIn(bytes, start + 13, 6) !== 0 ? Number.NaN : high * 1e6 + low;
}

/** -1 if they are not all digits. */
function digitsIn(bytes: Buffer, start: number, count: number): number {
  let value = 0;
  for (let at = start; at < start + count; at++) {
    const digit = (bytes[at] ?? 0) - ZERO;
    if (digit >>> 0 > 9) return -1;
    value = (10 * value + digit) | 0;
  }
  return value;
}

/** Takes the lines that have just what they should from their bytes, and leaves any other to `FileLayout`. */
class UsualLines {
  readonly line = new PlainLine(',', LONGEST_LINE);
  readonly tickers: Pick<CellCache<string | null>, 'get'>;

  constructor(
    readonly layout: FileLayout,
    timeframe: Timeframe,
  ) {
    const { ticker } = layout.at;
    this.line.readsLongNumbers = false;
    const get = ({ bytes, starts }: PlainLine): string | null => {
      const text = bytes.toString('latin1', starts[ticker], (starts[ticker + 1] ?? 0) - 1);
      return PLAIN_TICKER.test(text) ? text : null;
    };
    // A daily file has each ticker once.
    this.tickers = timeframe === '1d' ? { get } : new CellCache(ticker, ticker, get);
  }
}

function hasNumbers(row: RawBar): row is Bar {
  return typeof row.volume === 'number' && PRICES.every((price) => typeof row[price] === 'number');
}

class FileRows {
  readonly columns: TickerColumns;
  /** Those with something other than a number where one should be. */
  readonly others = new Map<string, RawBar[]>();
  readonly unreadable: UnreadableRow[] = [];
  hasBars = false;
  readonly #day: number;
  #reader: UsualLines | undefined;

  constructor(
    private readonly query: FileQuery,
    bars: BarBuffer,
  ) {
    this.columns = new TickerColumns(bars);
    this.#day = dayNumber(query.session);
  }

  take(lines: Buffer): void {
    for (let at = 0; at < lines.length; ) {
      const reader = this.#reader;
      if (reader) reader.line.bytes = lines;
      const next = reader?.line.cut(at) ?? -1;
      if (reader && next >= 0 && this.#addUsual(reader)) at = next;
      else {
        const end = lines.indexOf('\n', at);
        this.#addLine(lines.toString('utf8', at, end).replace(/\r$/, ''));
        at = end + 1;
      }
    }
  }

  /** The first bar is kept whoever's it is, as it shows that the source has the session. */
  #isWanted(ticker: string): boolean {
    return this.query.tickers?.has(ticker) !== false || this.columns.tickers.length === 0;
  }

  /** Says whether the line that has just been cut was a usual one. */
  #addUsual({ line, layout, tickers }: UsualLines): boolean {
    if (line.width !== layout.width) return false;
    const { at } = layout;
    const { numbers } = line;
    const open = numbers[at.open] ?? 0;
    const high = numbers[at.high] ?? 0;
    const low = numbers[at.low] ?? 0;
    const close = numbers[at.close] ?? 0;
    const volume = numbers[at.volume] ?? 0;
    const vwap = at.vwap < 0 ? 0 : (numbers[at.vwap] ?? 0);
    const trades = at.transactions < 0 ? -1 : (numbers[at.transactions] ?? 0);
    const ticker = tickers.get(line);
    const time = layout.inSession(millisecondsIn(line, at.window_start));
    if (ticker === null || Number.isNaN(time + open + high + low + close + volume + vwap + trades))
      return false;

    this.hasBars = true;
    if ((volume === 0 && isPadding(volume, trades, high, low)) || !this.#isWanted(ticker)) return true;
    this.columns.begin(ticker);
    const { bars } = this.columns;
    const row = bars.extend(1);
    bars.day[row] = this.#day;
    bars.time[row] = bars.isIntraday ? time : this.#day * DAY_MS;
    bars.open[row] = open;
    bars.high[row] = high;
    bars.low[row] = low;
    bars.close[row] = close;
    bars.volume[row] = volume;
    bars.vwap[row] = vwapOrNaN(vwap);
    bars.trades[row] = tradesOrNaN(trades);
    return true;
  }

  #addLine(line: string): void {
    if (line === '') return;
    if (!this.#reader) {
      this.#reader = new UsualLines(
        new FileLayout(line, this.query.timeframe, this.query.session),
        this.query.timeframe,
      );
      return;
    }
    const row = this.#reader.layout.read(line);
    if (!('bar' in row)) {
      this.unreadable.push(row);
      return;
    }
    const { ticker, bar } = row;
    this.hasBars = true;
    if (isPadding(bar.volume, bar.trades, bar.high, bar.low) || !this.#isWanted(ticker)) return;
    if (hasNumbers(bar)) {
      this.columns.begin(ticker);
      this.columns.bars.add(bar, 0);
    } else append(this.others, ticker, bar);
  }
}

/** Reads a file to its end, and fails with what is wrong if it is damaged, so that no row of such a one is taken in. */
export async function readFileRows(file: Buffer, query: FileQuery): Promise<BarReply> {
  const bars = (await query.into?.()) ?? new BarBuffer(query.timeframe !== '1d');
  const rows = new FileRows(query, bars);
  const before = bars.length;
  if (!query.tickers) bars.reserve(Math.ceil(unpackedSize(file) / SHORT_LINE));
  try {
    for await (const lines of linesOf(file)) {
      rows.take(lines);
      // Or the rows of a wrong file would all be held as unreadable.
      if (!rows.hasBars && rows.unreadable.length > MOST_UNREADABLE_AT_START) break;
    }
    if (!rows.hasBars) throw new Error(`it has no bars of ${query.session}`);
  } catch (error) {
    bars.length = before;
    throw error;
  }
  return { bars: rows.others, columns: [rows.columns], unreadable: rows.unreadable };
}
