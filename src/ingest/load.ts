import { present } from '../base/errors.js';
import { measure, stopwatch } from '../base/measurements.js';
import type { BarBuffer } from '../market/bar-buffer.js';
import { hull } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import { BAR_TABLES, ensurePartitions } from '../store/bar-tables.js';
import { hasCode, lock, type Transaction } from '../store/database.js';
import { recordFetches, stampFetches } from '../store/fetches.js';
import { anyRefiled, describeInstrument } from '../store/instruments.js';
import { anyStored, ensureSeries, extendLedger, type LedgerEntry, MARKET } from '../store/ledger.js';
import { quarantine } from '../store/quarantine.js';
import { sourceId } from '../store/sources.js';
import { writeActions } from '../store/write-actions.js';
import { appendBars, type BarWrite, mergeBars } from '../store/write-bars.js';
import type { IngestContext } from './context.js';
import { type Job, NOTHING, type Tally } from './contract.js';
import type { Harvest, Yield } from './harvest.js';

const UNIQUE_VIOLATION = '23505';

type LoadContext = Pick<IngestContext, 'database' | 'cache' | 'now'>;

interface Series {
  readonly seriesId: number;
  readonly entry: LedgerEntry;
  readonly rows: readonly number[];
  readonly subject: Yield['subject'];
}

/** Stores a harvest. Bars, actions, rejects and the coverage that they earn commit together or not at all. */
export async function load(context: LoadContext, job: Pick<Job, 'id'>, harvest: Harvest): Promise<Tally> {
  const { database, cache } = context;
  const { dataset } = harvest;
  const source = await sourceId(database.db, harvest.source);
  const barSeries = dataset === 'actions' ? [] : await barSeriesOf(context, source, harvest);
  const actionEntries = [...harvest.yields('actions').values()].map((each) => each.ledgerEntry(undefined));
  if (harvest.fetches.length + barSeries.length + actionEntries.length === 0) return NOTHING;

  const bars = dataset === 'actions' ? undefined : barWrite(dataset, harvest.bars, barSeries);
  if (bars) await ensurePartitions(database, BAR_TABLES[bars.timeframe], bars.sessions);

  async function write(tx: Transaction, merge: boolean): Promise<Tally> {
    const { db } = tx;
    const attempt = { sourceId: source, now: context.now() };
    // Temporal tries the batch again, and it then goes by the new tickers.
    if (await anyRefiled(db, harvest.instruments()))
      throw new Error('Tickers changed while a batch was fetched.');
    // Appends run side by side, and the primary key catches a clash. A merge compares, so it runs alone.
    if (bars) await lock(db, 'load', source, !merge);
    const fetchIds = await recordFetches(db, job.id, source, harvest.fetches);
    const counts = bars && (await (merge ? mergeBars : appendBars)(tx, { ...bars, fetchIds }));
    await extendLedger(
      db,
      { ...attempt, dataset },
      barSeries.map(({ entry }) => entry),
    );
    // This also locks the series, before their actions are compared.
    const actionSeries = await extendLedger(db, { ...attempt, dataset: 'actions' }, actionEntries);
    const reports = [...harvest.actions.values()].map(({ instrumentId, fetch, ...report }) => ({
      ...report,
      seriesId: present(actionSeries.get(instrumentId)),
      fetchId: present(fetchIds[fetch]),
    }));
    const actions = await writeActions(db, reports);
    await quarantine(db, harvest.source, harvest.rejected, fetchIds);
    for (const [id, profile] of harvest.profiles) await describeInstrument(db, id, profile);
    await stampFetches(db, fetchIds);
    return { ...NOTHING, ...counts, actions, quarantined: harvest.rejected.length };
  }

  const seriesIds = bars?.series.map(({ seriesId }) => seriesId) ?? [];
  const overlaps = bars !== undefined && (await anyStored(database.db, seriesIds, bars.sessions));
  const elapsed = stopwatch();
  const tally = await database
    .transaction((tx) => write(tx, overlaps))
    .catch((error) => {
      if (overlaps || !hasCode(error, UNIQUE_VIOLATION)) throw error;
      return database.transaction((tx) => write(tx, true));
    });
  measure('write', { ...tally, source: harvest.source, dataset, seconds: elapsed() });

  if (bars && tally.added + tally.revised > 0) {
    const symbols = barSeries.flatMap(({ subject, rows }) =>
      subject !== MARKET && rows.length > 0 ? [subject.symbol] : [],
    );
    await cache.announceWrite(symbols, bars.timeframe, context.now());
  }
  return tally;
}

async function barSeriesOf({ database }: LoadContext, source: number, harvest: Harvest): Promise<Series[]> {
  const { bars, dataset } = harvest;
  const yields = harvest.yields(dataset);
  const ids = await ensureSeries(database.db, source, dataset, [...yields.keys()]);
  return [...yields].map(([instrumentId, harvested]) => {
    const rows = bars.ordered(harvested.rows);
    const [first, last] = [rows[0], rows.at(-1)];
    const span =
      first === undefined || last === undefined ? undefined : { from: bars.date(first), to: bars.date(last) };
    return {
      seriesId: present(ids.get(instrumentId)),
      rows,
      subject: harvested.subject,
      entry: harvested.ledgerEntry(span),
    };
  });
}

function barWrite(
  timeframe: Timeframe,
  buffer: BarBuffer,
  all: readonly Series[],
): Omit<BarWrite, 'fetchIds'> | undefined {
  const sessions = hull(
    all.flatMap(({ entry: { firstBar, lastBar } }) =>
      firstBar && lastBar ? [{ from: firstBar, to: lastBar }] : [],
    ),
  );
  const series = all.filter(({ rows }) => rows.length > 0).sort((a, b) => a.seriesId - b.seriesId);
  return sessions && { timeframe, buffer, series, sessions };
}
