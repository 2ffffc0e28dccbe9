import { count, formatNumber } from '../../base/words.js';
import { isTimeframe } from '../../market/dataset.js';
import { earlier, later } from '../../market/dates.js';
import type { Instrument } from '../../market/instrument.js';
import {
  type DateRanges,
  describeRange,
  describeRanges,
  intersect,
  subtract,
  union,
} from '../../market/ranges.js';
import { MARKET } from '../../store/coverage/ledger.js';
import { anyBackfill, finishRun } from '../../store/runs/runs.js';
import { whyMalformed } from '../../symbols/resolve.js';
import { type IngestContext, providerNamed } from '../context.js';
import {
  addCounts,
  barsIn,
  type Failure,
  isOptionJob,
  type Job,
  NO_COUNTS,
  nounOf,
  optionDataset,
  type PassResult,
  type Summary,
} from '../contract.js';
import { describeDays, findHoles, symbolOf, type Want } from '../plan/holes.js';
import { daysIn } from '../plan/missing.js';
import { reachOf, switchedOff } from '../plan/pass.js';
import { closeReread, rereadFailures } from '../plan/reread-events.js';
import { WorkLeft } from '../plan/work-left.js';
import { historyNotes, sourceNotes, uncheckedNotes } from './notes.js';
import { optionOutcome } from './option-outcome.js';
import type { Outcome } from './outcome.js';

const MAX_FAILURES = 100;
const A_HOLE = 'A hole in its history, which a running worker retries, and a backfill asks for at once.';

/** Of a job for stocks' bars or ticks. */
async function stockOutcome(
  context: IngestContext,
  job: Job,
  results: readonly PassResult[],
): Promise<Outcome> {
  const { db } = context.database;
  const [bars, actions] = await Promise.all([
    WorkLeft.of(db, job, job.timeframe),
    WorkLeft.of(db, job, 'actions'),
  ]);
  const ticks = job.dataset && (await WorkLeft.of(db, job, job.dataset));
  const wants = job.type === 'dailyEod' ? await context.wants() : [];
  const failures = [
    ...(job.eventsOnly ? rereadFailures(results) : await failuresIn(context, ticks ?? bars)),
    ...(await failuresIn(context, actions)),
    ...results.flatMap((result) => result.failures ?? []),
    ...(await olderHoles(context, wants, bars, actions)),
  ];
  const spans = actions.records.barSpans;
  const { last } = (ticks ?? bars).horizons[
    bars.instruments.some((each) => each.calendar === 'ANY') ? 'ANY' : 'XNYS'
  ];
  // Actions are read from the first stored bar on, whatever the range.
  const from = job.eventsOnly
    ? [...spans.values()].reduce((first, span) => earlier(first, span.from), job.range.from)
    : job.range.from;
  const to = later(from, earlier(job.range.to, last));
  const symbols =
    job.scope === 'market'
      ? bars.instruments.filter(
          ({ id }) => intersect([{ from, to }], [spans.get(id) ?? []].flat()).length > 0,
        ).length
      : job.scope.length + job.malformed.length;

  const failed = new Set(failures.map(({ symbol }) => symbol));
  const notes = [
    ...sourceNotes(results),
    ...(job.eventsOnly ? [] : historyNotes(bars, spans, failed)),
    ...(ticks ? uncheckedNotes(bars, failed) : []),
  ];
  if (
    results.some(({ tally }) => tally.requests > 0) &&
    wants.some(({ isOptional }) => isOptional) &&
    !(await anyBackfill(db))
  )
    notes.push(
      "No backfill has run, so the tracked symbols' earlier history has not been fetched. Run: barkeep backfill",
    );
  return { failures, notes, range: { from, to }, symbols };
}

/** Judges a run by the ledger, not by what its batches reported: it is complete only if nothing is missing. */
export async function summarize(
  context: IngestContext,
  job: Job,
  results: readonly PassResult[],
): Promise<Summary> {
  const judged = await (isOptionJob(job)
    ? optionOutcome(context, job, results)
    : stockOutcome(context, job, results));
  const {
    symbols,
    range: { from, to },
  } = judged;
  const failures = [
    ...job.malformed.map((symbol) => ({ symbol, missing: 'everything', reason: whyMalformed(symbol) })),
    ...judged.failures,
  ];
  const total = results.map(({ tally }) => tally).reduce(addCounts, NO_COUNTS);
  const { quarantined, requests } = total;
  const asked = isOptionJob(job) ? optionDataset(job) : job.dataset;
  // Ticks and options come with their stocks' daily bars, which are counted apart.
  const isAsked = ({ dataset }: PassResult): boolean => asked === undefined || dataset === asked;
  const countsOf = (own: readonly PassResult[]): Summary['bars'] => {
    const { added, revised, unchanged, quarantined } = own
      .map(({ tally }) => tally)
      .reduce(addCounts, NO_COUNTS);
    return { added, revised, unchanged, quarantined };
  };
  const counts = countsOf(results.filter(isAsked));
  const notes = [...job.notes, ...judged.notes];
  if (quarantined > 0) notes.push(`${count(quarantined, 'unusable row')} went to data_ingestion.quarantine.`);

  const work =
    requests === 0 && failures.length === 0
      ? 'nothing to fetch'
      : job.eventsOnly
        ? `${count(total.actions, 'corporate action')} stored in ${count(requests, 'request')}`
        : `${count(counts.added, nounOf(asked ?? job.timeframe).slice(0, -1))} added and ${formatNumber(counts.revised)} revised in ${count(requests, 'request')}`;
  const outcome = failures.length === 0 ? 'Complete' : `Incomplete, with ${count(failures.length, 'gap')}`;
  const summary: Summary = {
    status: failures.length === 0 ? 'complete' : 'incomplete',
    message: `${outcome}: ${count(symbols, 'symbol')}, ${describeRange({ from, to })}, ${work}.`,
    from,
    to,
    timeframe: job.options?.timeframe ?? job.dataset ?? job.timeframe,
    symbols,
    requests,
    bars: job.dataset ? countsOf(results.filter((each) => !isAsked(each))) : counts,
    ...(job.dataset && { ticks: counts }),
    ...(job.options && { options: true }),
    actions: total.actions,
    sources: job.sources
      .map((source) => {
        const own = results.filter((each) => each.source === source);
        const bars = own.filter(isAsked);
        return {
          source,
          requests: own.reduce((sum, { tally }) => sum + tally.requests, 0),
          bars: bars.reduce((sum, { tally }) => sum + barsIn(tally), 0),
        };
      })
      .filter((each) => each.requests > 0),
    notes,
    failures: failures.slice(0, MAX_FAILURES),
    failed: failures.length,
    outage: total.outage,
    seconds: (context.now() - job.startedAt) / 1000,
  };
  await closeReread(context, job, results);
  await finishRun(context.database, job.id, summary);
  context.log.info(
    { run: job.workflowId, status: summary.status, ...summary.bars, requests },
    summary.message,
  );
  return summary;
}

/** The holes in the wanted history of a daily run's symbols, without the days that the run itself has failed on. */
async function olderHoles(
  context: IngestContext,
  wants: readonly Want[],
  bars: WorkLeft,
  actions: WorkLeft,
): Promise<Failure[]> {
  const { scope, startedAt } = bars.job;
  const ids = scope === 'market' ? undefined : scope;
  const holes = await findHoles(context.database.db, wants, startedAt, { ids });
  if (holes.length === 0) return [];
  const failedDays = (workLeft: WorkLeft): Map<number, DateRanges> =>
    new Map(workLeft.gaps().map(({ instrument, missing }) => [instrument.id, missing])).set(
      MARKET,
      workLeft.marketGaps(),
    );
  const named = { bars: failedDays(bars), actions: failedDays(actions) };
  return holes.flatMap((hole) => {
    const { want, instrument, errors } = hole;
    const { calendar } = bars.horizons[instrument?.calendar ?? 'XNYS'];
    const older = (kind: keyof typeof named): DateRanges =>
      calendar.trim(subtract(hole[kind], named[kind].get(instrument?.id ?? MARKET) ?? []));
    const missing = describeDays({
      want,
      bars: want.timeframe === '1d' ? older('bars') : hole.bars,
      actions: older('actions'),
    });
    const limits = [...context.providers.values()]
      .map((provider) => reachOf(provider, { ...bars.job, timeframe: want.timeframe }))
      .filter((reach) => hole.bars.some(({ from }) => from < reach.from));
    const reason = [A_HOLE, ...limits.map(({ why }) => why), ...errors].join(' ');
    return missing ? [{ symbol: symbolOf(hole), missing, reason }] : [];
  });
}

async function failuresIn(context: IngestContext, workLeft: WorkLeft): Promise<Failure[]> {
  const { job, dataset } = workLeft;
  const sources = await Promise.all(
    job.sources.map(async (name) => ({
      provider: providerNamed(context, name),
      ...(await context.controls.limits(name)),
    })),
  );

  function explain(instrument: Instrument | undefined, missing: DateRanges): Failure {
    const reasons = sources.flatMap(({ provider, isActive }) => {
      const { name } = provider;
      const coverage = workLeft.coverage(instrument?.id ?? MARKET, name);
      const reach = reachOf(provider, job);
      const asked = coverage && (coverage.attemptedAt ?? 0) >= job.startedAt;
      if (asked && coverage.error && intersect(missing, coverage.failed).length > 0)
        return [`${name}: ${coverage.error}`];
      if (asked && !coverage.carried) return [`${name}: returned no ${nounOf(dataset)}`];
      if (instrument ? !provider.carries(instrument.symbol) : !provider.listTickers) return [];
      if (!isActive) return [switchedOff(name)];
      return missing.some(({ from }) => from < reach.from) ? [reach.why] : [];
    });
    return {
      symbol: instrument?.symbol ?? 'the whole market',
      missing: `${isTimeframe(dataset) ? '' : `${nounOf(dataset)}, `}${describeRanges(missing)}`,
      reason: reasons.join('; ') || `Not available from ${job.sources.join(' or ')}.`,
    };
  }

  const market = workLeft.marketGaps();
  return [
    ...(market.length > 0 ? [explain(undefined, market)] : []),
    ...workLeft.gaps().flatMap(({ instrument, missing }) => {
      // Actions are also wanted for bars that another run is still bringing in, which is no fault of this one.
      const own =
        dataset === 'actions'
          ? intersect(missing, union([job.range], daysIn(workLeft.counted(instrument.id), 'failed')))
          : missing;
      return own.length > 0 ? [explain(instrument, own)] : [];
    }),
  ];
}
