import { type Bar, PRICES, type RawBar } from '../../market/bar.js';
import { tradesOrNaN, vwapOrNaN } from '../../market/bar-buffer.js';
import { DAY_MS, dayNumber } from '../../market/dates.js';
import type { FileQuery } from '../day-files.js';
import { isPadding } from '../padding.js';
import type { BarReply, UnreadableRow } from '../provider.js';
import { append } from '../rows.js';
import { TickerColumns } from '../ticker-columns.js';
import { FileLayout } from './file-layout.js';
import { linesOf, unpackedSize } from './file-lines.js';
import { DECLINED, LineScanner, VALUE } from './line-scanner.js';

/** Bytes. Few lines are shorter, and memory that is reserved and never used costs nothing. */
const SHORT_LINE = 45;
const MOST_UNREADABLE_AT_START = 4000;

const { window_start: STAMP, open: OPEN, high: HIGH, low: LOW, close: CLOSE } = VALUE;
const { volume: VOLUME, vwap: VWAP, transactions: TRADES } = VALUE;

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
  #reader: { layout: FileLayout; scanner: LineScanner } | undefined;

  constructor(private readonly query: FileQuery) {
    this.columns = new TickerColumns(query.timeframe !== '1d');
    this.#day = dayNumber(query.session);
  }

  take(lines: Buffer): void {
    for (let at = 0; at < lines.length; ) {
      const reader = this.#reader;
      const next = reader ? reader.scanner.scan(lines, at) : DECLINED;
      if (reader && next !== DECLINED && reader.layout.isMinuteOfSession(reader.scanner.values[STAMP] ?? 0)) {
        this.#addScanned(reader.scanner);
        at = next;
      } else {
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

  #addScanned({ ticker, values }: LineScanner): void {
    const high = values[HIGH] ?? 0;
    const low = values[LOW] ?? 0;
    const volume = values[VOLUME] ?? 0;
    const trades = values[TRADES] ?? 0;
    this.hasBars = true;
    if (isPadding(volume, trades, high, low) || !this.#isWanted(ticker)) return;
    this.columns.begin(ticker);
    const { bars } = this.columns;
    const row = bars.extend(1);
    bars.day[row] = this.#day;
    bars.time[row] = bars.isIntraday ? (values[STAMP] ?? 0) : this.#day * DAY_MS;
    bars.open[row] = values[OPEN] ?? 0;
    bars.high[row] = high;
    bars.low[row] = low;
    bars.close[row] = values[CLOSE] ?? 0;
    bars.volume[row] = volume;
    bars.vwap[row] = vwapOrNaN(values[VWAP] ?? 0);
    bars.trades[row] = tradesOrNaN(trades);
  }

  #addLine(line: string): void {
    if (line === '') return;
    if (!this.#reader) {
      const layout = new FileLayout(line, this.query.timeframe, this.query.session);
      this.#reader = { layout, scanner: new LineScanner(layout) };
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
