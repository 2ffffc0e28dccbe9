import { CellCache } from '../../formats/cell-cache.js';
import { PlainLine } from '../../formats/plain-line.js';
import { type Bar, PRICES, type RawBar } from '../../market/bar.js';
import { tradesOrNaN, vwapOrNaN } from '../../market/bar-buffer.js';
import { DAY_MS, dayNumber } from '../../market/dates.js';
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

/** The cell as it stands in the line, with any quotes and spaces. */
function rawCell({ bytes, starts }: PlainLine, cell: number): string {
  return bytes.toString('latin1', starts[cell], (starts[cell + 1] ?? 0) - 1);
}

/** Takes the lines that have just what they should from their bytes, and leaves any other to `FileLayout`. */
class UsualLines {
  readonly line = new PlainLine(',', LONGEST_LINE);
  readonly tickers: CellCache<string | null>;
  readonly times: CellCache<number>;

  constructor(readonly layout: FileLayout) {
    const { ticker, window_start: stamp } = layout.at;
    this.line.readsLongNumbers = false;
    this.tickers = new CellCache(
      ticker,
      ticker,
      (line) => PLAIN_TICKER.exec(rawCell(line, ticker))?.[0] ?? null,
    );
    this.times = new CellCache(stamp, stamp, (line) => layout.timeOf(rawCell(line, stamp)));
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

  constructor(private readonly query: FileQuery) {
    this.columns = new TickerColumns(query.timeframe !== '1d');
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
    return this.query.tickers?.has(ticker) !== false || this.columns.bars.length === 0;
  }

  /** Says whether the line that has just been cut was a usual one. */
  #addUsual({ line, layout, tickers, times }: UsualLines): boolean {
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
    const time = times.get(line);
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
      this.#reader = new UsualLines(new FileLayout(line, this.query.timeframe, this.query.session));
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
  const rows = new FileRows(query);
  if (!query.tickers) rows.columns.bars.reserve(Math.ceil(unpackedSize(file) / SHORT_LINE));
  for await (const lines of linesOf(file)) {
    rows.take(lines);
    // Or the rows of a wrong file would all be held as unreadable.
    if (!rows.hasBars && rows.unreadable.length > MOST_UNREADABLE_AT_START) break;
  }
  if (!rows.hasBars) throw new Error(`it has no bars of ${query.session}`);
  return { bars: rows.others, columns: [rows.columns], unreadable: rows.unreadable };
}
