import { present } from '../../base/errors.js';
import { measure, stopwatch } from '../../base/measurements.js';
import { hull } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { writeActions } from '../../store/actions/write.js';
import { BAR_TABLES, ensurePartitions, lockSessions, unbuiltPartition } from '../../store/bars/tables.js';
import {
  appendBars,
  type BarCounts,
  type BarWrite,
  buildPartition,
  mergeBars,
} from '../../store/bars/write.js';
import {
  anyStored,
  ensureSeries,
  extendLedger,
  type LedgerEntry,
  MARKET,
} from '../../store/coverage/ledger.js';
import { type Database, hasCode, type Transaction } from '../../store/database.js';
import { recordFetches, stampFetches } from '../../store/runs/fetches.js';
import { quarantine } from '../../store/runs/quarantine.js';
import { sourceId } from '../../store/sources/sources.js';
import { anyRefiled, describeInstrument } from '../../store/symbols/instruments.js';
import { addOtcTickers } from '../../store/symbols/otc.js';
import type { Harvest } from '../check/harvest.js';
import type { IngestContext } from '../context.js';
import { type Job, NOTHING, type Tally } from '../contract.js';
import { ledgerEntries } from './ledger-entries.js';

/** Postgres's codes for a row, and for a table, that is already there. */
const CLASHES = ['23505', '42P07', '42710'];

type LoadContext = Pick<IngestContext, 'database' | 'cache' | 'now'>;
type Bars = Omit<BarWrite, 'fetchIds' | 'now'>;
type Writer = (tx: Transaction, write: BarWrite) => Promise<BarCounts>;

/** Stores a harvest. Bars, actions, rejects and the coverage that they earn commit together or not at all. */
export async function load(context: LoadContext, job: Pick<Job, 'id'>, harvest: Harvest): Promise<Tally> {
  const { database, cache } = context;
  const { dataset } = harvest;
  const source = await sourceId(database.db, harvest.source);
  const yields = [...harvest.yields(dataset).values()];
  for (const each of yields) each.rows = harvest.bars.ordered(each.rows);
  const barEntries = dataset === 'actions' ? [] : ledgerEntries(harvest, dataset);
  const actionEntries = ledgerEntries(harvest, 'actions');
  if (harvest.fetches.length + barEntries.length + actionEntries.length === 0) return NOTHING;
  // Before the write, as it withdraws what earlier replies covered without a bar.
  await addOtcTickers(database, [...harvest.otc]);
  const bars =
    dataset === 'actions' ? undefined : await barsOf(database, source, dataset, harvest, barEntries);

  async function write(tx: Transaction, writer: Writer): Promise<Tally> {
    const { db } = tx;
    const attempt = { sourceId: source, now: context.now() };
    // Temporal tries the batch again, and it then goes by the new tickers.
    if (await anyRefiled(db, harvest.instruments()))
      throw new Error('Tickers changed while a batch was fetched.');
    // Appends run side by side, and the primary key catches a clash. A merge compares, so it has its months to itself.
    if (bars) await lockSessions(db, source, bars.sessions, writer === mergeBars);
    const fetchIds = await recordFetches(db, job.id, source, harvest.fetches);
    const counts = bars && (await writer(tx, { ...bars, fetchIds, now: context.now() }));
    await extendLedger(db, { ...attempt, dataset }, barEntries);
    // This also locks the series, before their actions are compared.
    const actionSeries = await extendLedger(db, { ...attempt, dataset: 'actions' }, actionEntries);
    const reports = [...harvest.actions.values()].map(({ instrumentId, fetch, actions, exhaustive }) => ({
      actions,
      exhaustive,
      seriesId: present(actionSeries.get(instrumentId)),
      fetchId: present(fetchIds[fetch]),
      askedAt: harvest.fetches[fetch]?.askedAt,
    }));
    const actions = await writeActions(db, reports, context.now());
    await quarantine(db, harvest.source, harvest.rejected, fetchIds);
    for (const [id, profile] of harvest.profiles) await describeInstrument(db, id, profile);
    await stampFetches(db, fetchIds);
    return { ...NOTHING, ...counts, actions, quarantined: harvest.rejected.length };
  }

  const writer = bars ? await quickestWriter(database, bars) : appendBars;
  const elapsed = stopwatch();
  const tally = await database
    .transaction((tx) => write(tx, writer))
    .catch(async (error) => {
      if (!bars || writer === mergeBars || !hasCode(error, ...CLASHES)) throw error;
      await ensurePartitions(database, BAR_TABLES[bars.timeframe], bars.sessions);
      return database.transaction((tx) => write(tx, mergeBars));
    });
  measure('write', { ...tally, source: harvest.source, dataset, seconds: elapsed() });

  if (bars && tally.added + tally.revised > 0) {
    const symbols = yields.flatMap(({ subject, rows }) =>
      subject !== MARKET && rows.length > 0 ? subject.symbol : [],
    );
    await cache.announceWrite(symbols, bars.timeframe, context.now());
  }
  return tally;
}

async function barsOf(
  { db }: Database,
  source: number,
  timeframe: Timeframe,
  harvest: Harvest,
  entries: readonly LedgerEntry[],
): Promise<Bars | undefined> {
  const sessions = hull(
    entries.flatMap(({ firstBar, lastBar }) => (firstBar && lastBar ? { from: firstBar, to: lastBar } : [])),
  );
  if (!sessions) return undefined;
  const yields = harvest.yields(timeframe);
  const series: Bars['series'][number][] = [];
  for (const [id, seriesId] of await ensureSeries(db, source, timeframe, [...yields.keys()])) {
    const { rows } = present(yields.get(id));
    if (rows.length > 0) series.push({ seriesId, rows });
  }
  return {
    timeframe,
    buffer: harvest.bars,
    series: series.sort((a, b) => a.seriesId - b.seriesId),
    sessions,
  };
}

/** Goes by what seems to be stored. If that is wrong by the time of writing, the bars clash and are merged. */
async function quickestWriter(database: Database, { timeframe, series, sessions }: Bars): Promise<Writer> {
  const partition = await unbuiltPartition(database.db, BAR_TABLES[timeframe], sessions);
  if (partition) return (tx, write) => buildPartition(tx, write, partition);
  await ensurePartitions(database, BAR_TABLES[timeframe], sessions);
  const seriesIds = series.map(({ seriesId }) => seriesId);
  return (await anyStored(database.db, seriesIds, sessions)) ? mergeBars : appendBars;
}
