import { UsageError } from '../base/errors.js';
import { parseInput, requireOrder } from '../base/input.js';
import type { NyseCalendar } from '../market/calendar.js';
import { isTickKind, type TickKind } from '../market/dataset.js';
import { addDays, addYears, earlier, type IsoDate, localDate, NEW_YORK, utcDate } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { type DateRange, day } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import { reopen } from '../store/coverage/ledger.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { imagineInstruments, registerSymbols, resolveSymbols } from '../symbols/resolve.js';
import { referencesIn, selectsAny } from '../symbols/selection.js';
import { trackedScope } from '../symbols/tracked.js';
import { reviewChangedMinutes } from './check/review-minutes.js';
import { type IngestContext, providerNamed } from './context.js';
import { idsIn, isOptionJob, type Job, type OptionsWanted } from './contract.js';
import { backfillInput, type CheckedBackfill, dailyEodInput } from './input.js';
import { fitOptionJob, optionsIn, reopenOptions } from './option-job.js';

export type RunIdentity = Pick<Job, 'id' | 'workflowId'>;

type Selection = Pick<Job, 'scope' | 'sources' | 'withFiles' | 'counted' | 'malformed' | 'notes'> & {
  imagined: Instrument[];
};

async function select(
  context: IngestContext,
  input: CheckedBackfill,
  options?: OptionsWanted,
): Promise<Selection> {
  const { database, providers, unconfigured } = context;
  const { all, source, dryRun } = input;
  if (all && selectsAny(input)) throw new UsageError('Give either symbols or "all", not both.');
  const named =
    source === undefined ? [...providers.values()] : [providerNamed(context, source.toLowerCase())];
  const kind = options ? 'option bars' : isTickKind(input.timeframe) ? input.timeframe : undefined;
  const sources = named
    .filter((each) => !kind || (options ? each.options : each.ticks))
    .map(({ name }) => name);
  if (kind && sources.length === 0) {
    const fix = source === undefined ? [...unconfigured.values()].join(', or ') : 'use one of those';
    throw new UsageError(`Only Polygon and Alpaca have ${kind}: ${fix}.`);
  }
  if (sources.length === 0) {
    throw new UsageError(`No source is configured: ${[...unconfigured.values()].join(', or ')}.`);
  }
  const counted = source === undefined ? [...sources, ...unconfigured.keys()] : sources;
  const asked = { sources, counted, withFiles: sources.filter((name) => providers.get(name)?.files) };

  if (selectsAny(input)) {
    const { references, warnings } = await referencesIn(database.db, input, context.now());
    const { found, unknown, malformed } = await (dryRun
      ? resolveSymbols(database.db, references)
      : registerSymbols(database, references));
    const imagined = imagineInstruments(unknown.map(({ ticker }) => ticker));
    return { scope: found.map(({ id }) => id), ...asked, malformed, notes: warnings, imagined };
  }
  if (options && (options.all || options.contracts.length > 0))
    return { scope: [], ...asked, malformed: [], notes: [], imagined: [] };
  const scope = all ? 'market' : await trackedScope(database.db);
  if (kind && scope === 'market')
    throw new UsageError(`The whole market's ${kind} are gigabytes a day. Name the symbols, or a universe.`);
  if (scope.length === 0)
    throw new UsageError('No symbol is tracked. Name some, or run: barkeep symbols add AAPL');
  if (scope === 'market' && !input.eventsOnly && !sources.some((name) => providers.get(name)?.listTickers)) {
    throw new UsageError(
      `${sources.join(' and ')} cannot list the whole market. Name the symbols, or use Polygon or Alpaca.`,
    );
  }
  return { scope, ...asked, malformed: [], notes: [], imagined: [] };
}

/** For bars, as far back as every provider's free plan reaches. */
export function defaultStart(timeframe: Timeframe | TickKind, today: IsoDate): IsoDate {
  if (isTickKind(timeframe)) return addDays(today, -7);
  return timeframe === '1d' ? addDays(addYears(today, -2), 1) : addDays(today, -28);
}

/** Checks a backfill's input. Stores nothing for a dry run, whose unknown tickers are `imagined`. */
export async function draftBackfill(
  context: IngestContext,
  run: RunIdentity,
  given: unknown,
): Promise<{ job: Job; imagined: Instrument[] }> {
  const input = parseInput(backfillInput, given ?? {});
  const { timeframe = '1d', force = false, eventsOnly } = input;
  requireOrder(input.from, input.to);
  const startedAt = context.now();
  const latest = utcDate(startedAt);
  if (input.from && input.from > latest) throw new UsageError(`"from" (${input.from}) is in the future.`);
  const to = earlier(input.to ?? latest, latest);
  const usual = defaultStart(timeframe, localDate(startedAt, NEW_YORK));
  const range = { from: input.from ?? (usual <= to ? usual : defaultStart(timeframe, to)), to };
  const { options, selection: chosen } = optionsIn(input);
  const { imagined, ...selection } = await select(context, chosen, options);
  if (options) {
    const again = force || input.refetch === true;
    const job = {
      ...run,
      ...selection,
      type: 'backfill',
      startedAt,
      range,
      timeframe: '1d',
      force: again,
      options,
    } as const;
    return {
      job: fitOptionJob(
        job,
        job.sources.map((name) => providerNamed(context, name)),
      ),
      imagined,
    };
  }
  const wanted = isTickKind(timeframe) ? ({ timeframe: '1d', dataset: timeframe } as const) : { timeframe };
  const job: Job = { ...run, ...selection, ...wanted, type: 'backfill', startedAt, range, force, eventsOnly };
  return { job, imagined };
}

export async function openBackfill(context: IngestContext, run: RunIdentity, given: unknown): Promise<Job> {
  const { job } = await draftBackfill(context, run, given);
  if (job.force || backfillInput.parse(given ?? {}).refetch) await wantAgain(context, job);
  // Daily bars that have come since may show covered minutes to be incomplete.
  await reviewChangedMinutes(context.database.db, job);
  return job;
}

export interface DailyJob {
  readonly job: Job;
  readonly wait: boolean;
  readonly retries: number;
}

export async function openDailyEod(
  context: IngestContext,
  run: RunIdentity,
  given: unknown,
): Promise<DailyJob> {
  const { date, wait = true, retries = 0, ...input } = parseInput(dailyEodInput, given ?? {});
  const startedAt = context.now();
  const { XNYS: calendar } = await loadCalendars(context.database.db);
  const { imagined: _, ...selection } = await select(context, input);
  const base = { ...run, ...selection, type: 'dailyEod', startedAt, timeframe: '1d' } as const;

  if (date && !calendar.isSession(date)) {
    const note = `The market was closed on ${date} (${calendar.closure(date)?.reason ?? 'a weekend'}).`;
    return { job: { ...base, range: day(date), scope: [], sources: [], notes: [note] }, wait, retries };
  }
  const job: Job = { ...base, range: dailyRange(calendar, date, startedAt) };
  await wantAgain(context, job);
  // A session that should have been out long ago is not worth waiting for.
  const recent = job.range.to > calendar.lastSettled(startedAt, '1d');
  return { job, wait: wait && recent, retries };
}

/** The session and the one before it. Left to itself, it runs on to today for markets that never close. */
function dailyRange(calendar: NyseCalendar, date: IsoDate | undefined, now: number): DateRange {
  const finished = calendar.lastFinished(now, '1d');
  if (date && date > finished) {
    const closesAt = calendar.closure(date)?.closesAt ?? '16:00';
    throw new UsageError(
      `The session of ${date} closes at ${closesAt} in New York, and can be fetched 20 minutes later. ` +
        `The last finished one is ${finished}.`,
    );
  }
  return { from: calendar.previous(date ?? finished), to: date ?? utcDate(now) };
}

function wantAgain({ database }: IngestContext, job: Job): Promise<void> {
  if (isOptionJob(job)) return reopenOptions(database.db, job);
  const ids = idsIn(job);
  const own = job.dataset ? [job.dataset] : ([job.timeframe, 'actions'] as const);
  const datasets = job.eventsOnly ? (['actions'] as const) : own;
  return reopen(database.db, { datasets, sources: job.counted, ids }, job.range);
}
