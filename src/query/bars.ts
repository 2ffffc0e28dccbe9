import { present, UsageError } from '../base/errors.js';
import { formatNumber } from '../base/words.js';
import type { MarketCache } from '../cache/market-cache.js';
import { addDays } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { isIntraday } from '../market/interval.js';
import type { Database, Db } from '../store/database.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { type BarQuery, indicatorsOf } from './bar-query.js';
import { type BarRow, indicatorColumns, keyOf, toRows } from './rows.js';
import type { InstrumentStream } from './stream-bars.js';
import { streamBars } from './stream-bars.js';

const MAX_BARS_PER_READ = 1_000_000;

interface BarSeries {
  readonly bars: BarRow[];
  /** Days that were never fetched, and reasons to doubt the adjustment. */
  readonly warnings: readonly string[];
  /** Of a read with a limit: the `after` of the next page, or null on the last. */
  readonly next?: string | null;
}

interface BarPage {
  readonly limit?: number;
  /** The date or time of the last bar of the page before. */
  readonly after?: string;
}

interface Reader {
  readonly database: Database;
  readonly cache: MarketCache;
  readonly now: () => number;
}

/** Spares a page of minutes the months before it. A session can begin on the day before its bars do in UTC. */
function resumed(query: BarQuery, after: string): BarQuery {
  if (!after || !isIntraday(query.timeframe)) return query;
  const from = addDays(after.slice(0, 10), -1);
  return query.from && query.from > from ? query : { ...query, from };
}

/** Stops after the chunk that passes `limit`. */
async function rowsOf(
  { instrument, chunks }: InstrumentStream,
  query: BarQuery,
  { limit, after }: BarPage,
): Promise<BarRow[]> {
  const extras = indicatorColumns(query);
  const rows: BarRow[] = [];
  for await (const { bars, values } of chunks) {
    for (const row of toRows(instrument.symbol, bars, extras, values))
      if (!after || keyOf(row) > after) rows.push(row);
    if (limit && rows.length > limit) break;
    if (rows.length > MAX_BARS_PER_READ) {
      throw new UsageError(
        `One read takes ${formatNumber(MAX_BARS_PER_READ)} bars of a symbol at most. Narrow "from" and "to", or use: barkeep export`,
      );
    }
  }
  return rows;
}

async function* streamsIn(
  db: Db,
  { cache, now }: Reader,
  instruments: readonly Instrument[],
  query: BarQuery,
): AsyncGenerator<InstrumentStream> {
  const snapshot = { db, cache, calendars: await loadCalendars(db), now: now() };
  yield* streamBars(snapshot, instruments, query, indicatorsOf(query));
}

export function queryBars(
  reader: Reader,
  instrument: Instrument,
  query: BarQuery,
  page: BarPage = {},
): Promise<BarSeries> {
  const { limit, after = '' } = page;
  return reader.database.preparedSnapshot(async (db) => {
    const next = await streamsIn(db, reader, [instrument], resumed(query, after)).next();
    const stream = present(next.done ? undefined : next.value);
    const bars = await rowsOf(stream, query, page);
    const { warnings } = stream;
    if (!limit) return { bars, warnings };
    if (bars.length <= limit) return { bars, warnings, next: null };
    return { bars: bars.slice(0, limit), warnings, next: keyOf(present(bars[limit - 1])) };
  });
}

/** Each instrument's bars in turn, all from the snapshot `db`. */
export async function* queryEach(
  db: Db,
  reader: Reader,
  instruments: readonly Instrument[],
  query: BarQuery,
): AsyncGenerator<BarSeries & { instrument: Instrument }> {
  for await (const stream of streamsIn(db, reader, instruments, query))
    yield { instrument: stream.instrument, bars: await rowsOf(stream, query, {}), warnings: stream.warnings };
}
