import { present } from '../../base/errors.js';
import { isTickKind, type TickKind } from '../../market/dataset.js';
import { localDate, monthOf, NEW_YORK } from '../../market/dates.js';
import { ALL_TIME, clip, type DateRange, type DateRanges, subtract } from '../../market/ranges.js';
import type { Call, Provider } from '../../providers/provider.js';
import { ProviderError } from '../../providers/provider-error.js';
import { savePlan } from '../../store/runs/runs.js';
import { registerTickers } from '../../store/symbols/instruments.js';
import { type IngestContext, providerNamed } from '../context.js';
import type { Job, Pass, PassPlan } from '../contract.js';
import { type Batch, Planner } from './planner.js';
import { reopenReplaced } from './replaced-files.js';
import { type FileSizes, TickPlanner, USUAL_FILE_BYTES } from './tick-planner.js';
import { asksWholeMarket, type Target, WorkLeft } from './work-left.js';

/** How many batches a worker runs at once for each provider. */
export const LANES_PER_WORKER = 3;
/** One is downloaded while the other is read and stored. */
const LARGE_FILES_PER_WORKER = 2;
const MAX_REQUESTS_PER_BATCH = 25;

/** A source's share of what is missing. */
interface Share {
  readonly targets: readonly Target[];
  /** The sessions on which it is to cover the whole market. */
  readonly market: DateRanges;
  /** Whether it can do that without a list of tickers. */
  readonly asksWholeMarket: boolean;
  /** Whether it is to be taken from flat files. */
  readonly files?: boolean;
  readonly note: string | null;
}

/** The days within a source's reach, and why it ends. */
export function reachOf(provider: Provider, job: Job): DateRange & { why: string } {
  const reach = provider.reach(job.timeframe, localDate(job.startedAt, NEW_YORK));
  return { ...ALL_TIME, why: '', ...reach };
}

function tickPlanner({ horizons, records }: WorkLeft, { ticks }: Provider, kind: TickKind): TickPlanner {
  return new TickPlanner(kind, horizons.XNYS.calendar, records.trades, present(ticks).pageSize);
}

/** What is out as flat files, and cheaper that way. Files of ticks are taken to be of the usual size, if `sizeOf` is not given. */
function fileShare(workLeft: WorkLeft, provider: Provider, sizeOf?: FileSizes): Share {
  const { job, horizons, dataset } = workLeft;
  const { calendar } = horizons.XNYS;
  const reach = reachOf(provider, job);
  const out = { from: reach.from, to: provider.files?.lastOut(job.startedAt) ?? ALL_TIME.from };
  const wanted = workLeft
    .targets(provider)
    .filter(({ span }) => !workLeft.records.otc.has(span.ticker))
    .map((target) => ({ ...target, missing: clip(target.missing, reach) }));
  return {
    targets: isTickKind(dataset)
      ? tickPlanner(workLeft, provider, dataset).worthFiles(
          wanted.map((target) => ({ ...target, missing: clip(target.missing, out) })),
          sizeOf ?? (() => USUAL_FILE_BYTES[dataset]),
        )
      : new Planner(provider, horizons, MAX_REQUESTS_PER_BATCH).worthFiles(wanted, job.timeframe, out),
    market: calendar.trim(clip(workLeft.marketGaps(provider), out)),
    asksWholeMarket: true,
    files: true,
    note: null,
  };
}

export function shareOf(workLeft: WorkLeft, provider: Provider, { files, secondOpinion }: Pass): Share {
  if (files) return fileShare(workLeft, provider);
  const { calendar } = workLeft.horizons.XNYS;
  // A limit on minute bars is none on the splits that go with them.
  const reach = reachOf(
    provider,
    workLeft.dataset === 'actions' ? { ...workLeft.job, timeframe: '1d' } : workLeft.job,
  );
  const byWholeMarket = asksWholeMarket(provider, workLeft.dataset);
  const gaps = provider.listTickers ? workLeft.marketGaps(provider) : [];
  const wanted =
    workLeft.dataset === 'actions'
      ? workLeft.actionTargets(provider, secondOpinion)
      : workLeft.targets(provider, byWholeMarket ? [] : gaps);
  const tooOld = [gaps, ...wanted.map(({ missing }) => missing)].some(
    ([first]) => first && first.from < reach.from,
  );
  const swept = byWholeMarket ? gaps : [];
  const targets = wanted
    .map((target) => ({
      ...target,
      missing: workLeft.horizons[target.instrument.calendar].calendar.trim(
        clip(subtract(target.missing, swept), reach),
      ),
    }))
    .filter(({ missing }) => missing.length > 0);
  const byList =
    !byWholeMarket &&
    gaps.length > 0 &&
    `${provider.name} covers the market by today's list of tickers, so some that have been delisted are missing.`;
  const note = [tooOld && reach.why, byList].filter(Boolean).join(' ') || null;
  return { targets, market: calendar.trim(clip(gaps, reach)), asksWholeMarket: byWholeMarket, note };
}

/** A quarter of a minute's quota. */
export function requestsPerBatch(requestsPerMinute: number): number {
  return Math.min(Math.ceil(requestsPerMinute / 4), MAX_REQUESTS_PER_BATCH);
}

export async function lanesFor({ controls }: IngestContext, { files, dataset }: Pass): Promise<number> {
  return (files && dataset !== '1d' ? LARGE_FILES_PER_WORKER : LANES_PER_WORKER) * (await controls.workers());
}

export function batchesFor(
  workLeft: WorkLeft,
  provider: Provider,
  share: Share,
  requestsPerMinute: number,
): Batch[] {
  const perBatch = requestsPerBatch(requestsPerMinute);
  const planner = new Planner(provider, workLeft.horizons, share.files ? MAX_REQUESTS_PER_BATCH : perBatch);
  const { dataset, job } = workLeft;
  if (dataset === 'actions') return planner.actions(share.targets);
  if (isTickKind(dataset)) {
    const ticks = tickPlanner(workLeft, provider, dataset);
    return share.files ? ticks.files(share.targets) : ticks.rest(share.targets, perBatch);
  }
  if (share.files) return planner.files(share.market, share.targets, job.timeframe);
  return [
    ...planner.wholeMarket(share.asksWholeMarket ? share.market : []),
    ...planner.bars(share.targets, job.timeframe),
  ];
}

/** A file of ticks may be of any size, so the choice between it and REST goes by the listing. */
async function listedTickShare(
  workLeft: WorkLeft,
  provider: Provider,
  kind: TickKind,
  call: Call,
): Promise<Share> {
  const wanted = fileShare(workLeft, provider, () => 0);
  const sessions = wanted.targets.flatMap(({ missing }) => missing.flatMap(({ from, to }) => [from, to]));
  const sizes = new Map<string, number>();
  try {
    for (const month of new Set(sessions.map(monthOf)))
      for (const [session, { bytes }] of (await provider.ticks?.files?.list(kind, month, call)) ?? [])
        sizes.set(session, bytes);
  } catch (error) {
    if (!(error instanceof ProviderError)) throw error;
    return {
      ...wanted,
      targets: [],
      note: `${provider.name}'s flat files could not be listed: ${error.message}`,
    };
  }
  return fileShare(workLeft, provider, (session) => sizes.get(session));
}

export function switchedOff(source: string): string {
  return `${source} is switched off in provider_config.`;
}

/** Works out a source's share of a job, and stores it as numbered batches. With nothing to do it stores nothing. */
export async function planPass(context: IngestContext, job: Job, pass: Pass, call: Call): Promise<PassPlan> {
  const { database, controls } = context;
  const provider = providerNamed(context, pass.source);
  const skip = (note: string | null): PassPlan => ({ batches: 0, requests: 0, lanes: 1, note });
  const { isActive, requestsPerMinute } = await controls.limits(provider.name);
  const { dataset } = pass;
  const readsFiles = isActive && pass.files;
  const replaced = readsFiles ? await reopenReplaced(database, job, provider, dataset, call) : null;
  let workLeft = await WorkLeft.of(database.db, job, pass.dataset);
  let share =
    readsFiles && isTickKind(dataset)
      ? await listedTickShare(workLeft, provider, dataset, call)
      : shareOf(workLeft, provider, pass);
  if (share.targets.length === 0 && share.market.length === 0) return skip(replaced ?? share.note);
  if (!isActive) return skip(switchedOff(provider.name));

  if (share.market.length > 0 && !share.asksWholeMarket) {
    try {
      const listed = (await provider.listTickers?.(call)) ?? [];
      await registerTickers(
        database,
        listed.map((ticker) => ({ ticker })),
        'XNYS',
      );
    } catch (error) {
      if (error instanceof ProviderError)
        return skip(`${provider.name} could not list the market: ${error.message}`);
      throw error;
    }
    workLeft = await WorkLeft.of(database.db, job, pass.dataset);
    share = shareOf(workLeft, provider, pass);
  }

  const batches = batchesFor(workLeft, provider, share, requestsPerMinute);
  await savePlan(database, job, batches);
  return {
    batches: batches.length,
    requests: batches.flatMap(({ queries }) => queries).reduce((sum, query) => sum + query.requests, 0),
    lanes: await lanesFor(context, pass),
    note: replaced ?? share.note,
  };
}
