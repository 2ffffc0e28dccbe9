import { refreshEvents } from '../../adjustments/refresh.js';
import { present } from '../../base/errors.js';
import { measure, stopwatch } from '../../base/measurements.js';
import { isTimeframe } from '../../market/dataset.js';
import { dateOfDay } from '../../market/dates.js';
import { type DateRange, day, hull } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { writeActions } from '../../store/actions/write.js';
import { lockSessions } from '../../store/bars/tables.js';
import { type BarWrite, writeBars } from '../../store/bars/write.js';
import { extendContractLedger } from '../../store/coverage/contracts.js';
import { ensureSeries, extendLedger, type LedgerEntry, MARKET } from '../../store/coverage/ledger.js';
import { noteChanges } from '../../store/coverage/outdated-events.js';
import type { Database, Transaction } from '../../store/database.js';
import { registerTraded } from '../../store/options/contracts.js';
import { type OptionBarWrite, writeOptionBars } from '../../store/options/write-bars.js';
import { recordFetches, stampFetches } from '../../store/runs/fetches.js';
import { quarantine } from '../../store/runs/quarantine.js';
import { sourceId } from '../../store/sources/sources.js';
import { anyRefiled, describeInstrument } from '../../store/symbols/instruments.js';
import { addOtcTickers } from '../../store/symbols/otc.js';
import { replaceSessions } from '../../store/ticks/write.js';
import type { FetchedBatch } from '../check/fetched-batch.js';
import type { IngestContext } from '../context.js';
import { type Job, NO_COUNTS, type RunCounts } from '../contract.js';
import { changesBy, ledgerEntries } from './ledger-entries.js';

type LoadContext = Pick<IngestContext, 'database' | 'cache' | 'now'>;

interface Loader extends Pick<Job, 'id' | 'force'> {
  /** Whether the bars are a stream's. */
  readonly isLive?: boolean;
}

type NewBars = Pick<BarWrite, 'timeframe' | 'bars' | 'series'> & { readonly days: DateRange };
type NewOptionBars = Pick<OptionBarWrite, 'timeframe' | 'bars' | 'sessions'> & { readonly days: DateRange };

/**
 * Stores a batch. Bars or ticks, actions, the events that follow from them, rejects and the coverage that they earn commit together or not at all.
 * @param onSent Called, before the commit, once the batch's bars or ticks are no longer read.
 */
export async function load(
  context: LoadContext,
  job: Loader,
  batch: FetchedBatch,
  onSent?: () => void,
): Promise<RunCounts> {
  const { database, cache } = context;
  const { dataset } = batch;
  const source = await sourceId(database.db, batch.source);
  const results = [...batch.results(dataset).values()];
  for (const each of results) each.rows = batch.bars.ordered(each.rows);
  const barEntries = dataset === 'actions' ? [] : ledgerEntries(batch, dataset);
  const actionEntries = ledgerEntries(batch, 'actions');
  if (batch.fetches.length + barEntries.length + actionEntries.length === 0) return NO_COUNTS;
  // Before the write, as it withdraws what earlier replies covered without a bar.
  await addOtcTickers(database, [...batch.otc]);
  const bars = isTimeframe(dataset) ? await barsOf(database, source, dataset, batch, barEntries) : undefined;
  const ticks = await ticksOf(database, source, batch);
  const options = await optionsOf(database, batch);
  const written = bars ?? options;

  async function write(tx: Transaction): Promise<RunCounts> {
    const { db } = tx;
    const attempt = { sourceId: source, now: context.now() };
    // Temporal tries the batch again, and it then goes by the new tickers.
    if (await anyRefiled(db, batch.instruments()))
      throw new Error('Tickers changed while a batch was fetched.');
    if (written) await lockSessions(db, source, written.timeframe, written.days);
    const fetchIds = await recordFetches(db, job.id, source, batch.fetches);
    const fetches = batch.fetches.map(({ askedAt }, position) => ({
      id: present(fetchIds[position]),
      askedAt,
    }));
    const sessions = ticks.map((each) => ({ ...each, fetchId: present(fetchIds[each.fetch]) }));
    const rules = { fetches, now: context.now(), fillsIn: job.force };
    const counts = bars
      ? await writeBars(tx, { ...bars, ...rules, isLive: job.isLive })
      : options
        ? await writeOptionBars(tx, { ...options, ...rules, sourceId: source })
        : await replaceSessions(tx, source, sessions);
    onSent?.();
    await extendContractLedger(db, { sourceId: source, dataset }, batch.contracts);
    await extendLedger(db, { ...attempt, dataset }, barEntries);
    // This also locks the series, before their actions are compared.
    const actionSeries = await extendLedger(db, { ...attempt, dataset: 'actions' }, actionEntries);
    const reports = [...batch.actions.values()].map(({ instrumentId, fetch, actions, exhaustive }) => ({
      actions,
      exhaustive,
      seriesId: present(actionSeries.get(instrumentId)),
      fetchId: present(fetchIds[fetch]),
      askedAt: batch.fetches[fetch]?.askedAt,
    }));
    const actions = await writeActions(db, reports, context.now());
    await quarantine(db, batch.source, batch.rejected, fetchIds);
    for (const [id, profile] of batch.profiles) await describeInstrument(db, id, profile);
    await noteChanges(db, [...changesBy(barEntries, dataset), ...changesBy(actionEntries, 'actions')]);
    await refreshEvents(db);
    await stampFetches(db, fetchIds);
    return { ...NO_COUNTS, ...counts, actions, quarantined: batch.rejected.length };
  }

  const elapsed = stopwatch();
  const counted = await database.transaction(write);
  measure('write', { ...counted, source: batch.source, dataset, seconds: elapsed() });

  if (bars && counted.added + counted.revised > 0) {
    const symbols = results.flatMap(({ subject, rows }) =>
      subject !== MARKET && rows.length > 0 ? subject.symbol : [],
    );
    await cache.announceWrite(symbols, bars.timeframe, context.now());
  }
  return counted;
}

/** Their contracts are registered ahead of the write, which then holds up no other batch's. */
async function optionsOf(
  database: Database,
  { bars, optionSessions: sessions }: FetchedBatch,
): Promise<NewOptionBars | undefined> {
  const days = hull(sessions.map((each) => day(dateOfDay(each.day))));
  if (!days) return undefined;
  await registerTraded(database, sessions);
  return { timeframe: bars.isIntraday ? '1m' : '1d', bars, sessions, days };
}

async function ticksOf(
  { db }: Database,
  source: number,
  { dataset, ticks }: FetchedBatch,
): Promise<(FetchedBatch['ticks'][number] & { seriesId: number })[]> {
  if (ticks.length === 0) return [];
  const series = await ensureSeries(db, source, dataset, [
    ...new Set(ticks.map(({ instrumentId }) => instrumentId)),
  ]);
  return ticks.map((each) => ({ ...each, seriesId: present(series.get(each.instrumentId)) }));
}

async function barsOf(
  { db }: Database,
  source: number,
  timeframe: Timeframe,
  batch: FetchedBatch,
  entries: readonly LedgerEntry[],
): Promise<NewBars | undefined> {
  const sessions = hull(
    entries.flatMap(({ firstBar, lastBar }) => (firstBar && lastBar ? { from: firstBar, to: lastBar } : [])),
  );
  if (!sessions) return undefined;
  const results = batch.results(timeframe);
  const series: NewBars['series'][number][] = [];
  for (const [id, seriesId] of await ensureSeries(db, source, timeframe, [...results.keys()])) {
    const { rows } = present(results.get(id));
    if (rows.length > 0) series.push({ seriesId, rows });
  }
  return {
    timeframe,
    bars: batch.bars,
    series: series.sort((a, b) => a.seriesId - b.seriesId),
    days: sessions,
  };
}
