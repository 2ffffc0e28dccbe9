// What workflows, activities and their callers exchange. Workflows import this file, so it must stay pure,
// and histories hold these shapes, so fields may be added but not changed.

import { type Dataset, isOptionDataset, type OptionBarsDataset, type TickKind } from '../market/dataset.js';
import type { IsoDate } from '../market/dates.js';
import type { DateRange } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';

export const TASK_QUEUE = 'barkeep';

/** Backfills wait for a provider on a queue of its own, where they hold up nothing else. */
export function providerQueue(source: string): string {
  return `${TASK_QUEUE}-${source}`;
}

/** The failure type of a run that was refused for its input. */
export const BAD_INPUT = 'BadInput';

/** A checked request to ingest: what is wanted, and whom to ask. */
export interface Job {
  readonly id: string;
  readonly workflowId: string;
  readonly type: 'backfill' | 'dailyEod';
  /** Epoch milliseconds. Decides which sessions are finished and settled, however long the run takes. */
  readonly startedAt: number;
  readonly scope: readonly number[] | 'market';
  readonly range: DateRange;
  readonly timeframe: Timeframe;
  /** What is wanted, if not bars. Daily bars come first all the same: they show renames, and how many ticks to expect. */
  readonly dataset?: TickKind;
  /** Set if option bars are wanted. `scope` is then their underlyings, whose daily bars come first, as for ticks. */
  readonly options?: OptionsWanted;
  /** Whether the user asked for covered days again. An empty reply may then withdraw a split. */
  readonly force?: boolean;
  /** Whether it leaves the bars alone, and reads only the corporate actions of those that are stored. */
  readonly eventsOnly?: boolean;
  /** In the order in which they are asked. */
  readonly sources: readonly string[];
  /** Those of them that have flat files. */
  readonly withFiles?: readonly string[];
  /** The sources whose coverage counts. It includes those that are no longer configured. */
  readonly counted: readonly string[];
  /** What was given as a symbol and cannot be one. */
  readonly malformed: readonly string[];
  readonly notes: readonly string[];
}

export interface OptionsWanted {
  readonly timeframe: Timeframe;
  /** The whole options market. */
  readonly all: boolean;
  /** Those that were named one by one. */
  readonly contracts: readonly string[];
}

export type OptionJob = Job & { readonly options: OptionsWanted };

export function isOptionJob(job: Job): job is OptionJob {
  return job.options !== undefined;
}

export function isOptionPass(job: Job, { dataset }: Pass): job is OptionJob {
  return isOptionJob(job) && isOptionDataset(dataset);
}

/** A job for named contracts or for the whole options market has none. */
export function hasStocks(job: Job): boolean {
  return !isOptionJob(job) || job.scope.length > 0;
}

export function optionDataset({ options }: OptionJob): OptionBarsDataset {
  return `options-${options.timeframe}`;
}

export function idsIn({ scope }: Job): readonly number[] | 'all' {
  return scope === 'market' ? 'all' : scope;
}

/** One source's turn at the bars or the corporate actions of a job. */
export interface Pass {
  readonly source: string;
  readonly dataset: Dataset;
  /** Set for a turn at its flat files. What that leaves missing, the source's ordinary turn asks for. */
  readonly files?: boolean;
  /** Set where a source is to give the corporate actions although others have, and whatever that costs. */
  readonly secondOpinion?: boolean;
  /** Set for a second turn at the contracts that were silent before the source had given any option bar. */
  readonly unproven?: boolean;
}

/** A source lists an underlying's contracts before it is asked for their bars. */
export function optionPasses(job: OptionJob): Pass[] {
  const dataset = optionDataset(job);
  return job.sources.flatMap((source) => [
    ...(job.scope.length > 0 ? [{ source, dataset: 'option-contracts' as const }] : []),
    ...(job.withFiles?.includes(source) ? [{ source, dataset, files: true }] : []),
    { source, dataset },
    ...(job.options.all ? [] : [{ source, dataset, unproven: true }]),
  ]);
}

export function passesOf(job: Job): Pass[] {
  return [...(hasStocks(job) ? stockPasses(job) : []), ...(isOptionJob(job) ? optionPasses(job) : [])];
}

/** Bars come first, because some sources send the actions along with them. */
export function stockPasses(job: Job): Pass[] {
  const datasets: Dataset[] = job.eventsOnly ? [] : [job.timeframe, ...(job.dataset ? [job.dataset] : [])];
  return [...datasets, 'actions' as const].flatMap((dataset) =>
    job.sources.flatMap((source) => [
      ...(dataset !== 'actions' && job.withFiles?.includes(source) ? [{ source, dataset, files: true }] : []),
      { source, dataset },
    ]),
  );
}

/** What a dataset is called in a sentence. */
export function nounOf(dataset: Dataset): string {
  if (dataset === 'actions') return 'splits and dividends';
  if (dataset === 'option-contracts') return 'option contracts';
  if (dataset === 'options-1d' || dataset === 'options-1m') return 'option bars';
  return dataset === 'trades' || dataset === 'quotes' ? dataset : 'bars';
}

export interface PassPlan {
  readonly batches: number;
  readonly requests: number;
  /** How many batches to have in flight. */
  readonly lanes: number;
  /** Why the source is left out of some or all of the work. */
  readonly note: string | null;
}

/** What came of a batch, or of several. */
export interface RunCounts {
  readonly requests: number;
  readonly added: number;
  readonly revised: number;
  readonly unchanged: number;
  readonly quarantined: number;
  readonly actions: number;
  /** The first failure that was the provider's, not one symbol's. */
  readonly trouble: string | null;
  /** Whether that failure may pass with time. */
  readonly outage: boolean;
  /** Why the source should not be asked again in this pass. */
  readonly halted: string | null;
  /** Whether the newest session was in some reply, and whether it was missing from one. */
  readonly published: boolean;
  readonly unpublished: boolean;
}

export const NO_COUNTS: RunCounts = {
  requests: 0,
  added: 0,
  revised: 0,
  unchanged: 0,
  quarantined: 0,
  actions: 0,
  trouble: null,
  outage: false,
  halted: null,
  published: false,
  unpublished: false,
};

export function addCounts(a: RunCounts, b: RunCounts): RunCounts {
  return {
    requests: a.requests + b.requests,
    added: a.added + b.added,
    revised: a.revised + b.revised,
    unchanged: a.unchanged + b.unchanged,
    quarantined: a.quarantined + b.quarantined,
    actions: a.actions + b.actions,
    trouble: a.trouble ?? b.trouble,
    outage: a.outage || b.outage,
    halted: a.halted ?? b.halted,
    published: a.published || b.published,
    unpublished: a.unpublished || b.unpublished,
  };
}

export function barsIn({ added, revised, unchanged }: RunCounts): number {
  return added + revised + unchanged;
}

export interface PassResult extends Pass {
  readonly tally: RunCounts;
  readonly note: string | null;
  /** What it left undone that the ledger does not show. Any makes the run incomplete. */
  readonly failures?: readonly Failure[];
  readonly isFollowUp?: boolean;
}

/** A pass that a run's corporate actions turned out to need, such as for the first close of a spin-off's child. */
export interface FollowUp {
  readonly job: Job;
  readonly pass: Pass;
}

/** What came of checking a backfill's symbols for renames and reuse. */
export interface Review {
  /** Epoch milliseconds. */
  readonly at: number;
  readonly result: PassResult;
  /** Set if tickers have changed under the job, which must then go round again for these instruments. */
  readonly scope: Job['scope'] | null;
}

/** The answer to the `progress` query. `done` and `total` count the batches of the present step. */
export interface Progress {
  readonly step: string;
  readonly done: number;
  readonly total: number;
  readonly requests: number;
  readonly bars: number;
}

export interface Failure {
  readonly symbol: string;
  readonly missing: string;
  readonly reason: string;
}

export interface Summary {
  readonly status: 'complete' | 'incomplete';
  readonly message: string;
  readonly from: IsoDate;
  readonly to: IsoDate;
  readonly timeframe: Timeframe | TickKind;
  readonly symbols: number;
  readonly requests: number;
  readonly bars: Pick<RunCounts, 'added' | 'revised' | 'unchanged' | 'quarantined'>;
  /** Set for a run for option bars, which `bars` then counts. */
  readonly options?: true;
  /** Of a run for trades or quotes. */
  readonly ticks?: Summary['bars'];
  readonly actions: number;
  readonly sources: readonly { source: string; requests: number; bars: number }[];
  readonly notes: readonly string[];
  /** The first hundred; `failed` counts them all. */
  readonly failures: readonly Failure[];
  readonly failed: number;
  /** Whether a source failed in a way that may pass with time. */
  readonly outage?: boolean;
  readonly seconds: number;
}

/** The result of a dry run. */
export interface Preview {
  readonly status: 'dry-run';
  readonly message: string;
  readonly requests: number;
  readonly seconds: number;
  /** Of a run for trades or quotes: about how many, and the bytes that they take in Postgres. */
  readonly ticks?: number;
  readonly bytes?: number;
  readonly sources: readonly { source: string; requests: number; perMinute: number; seconds: number }[];
  /** The first thousand. */
  readonly plan: readonly {
    source: string;
    data: string;
    symbols: string;
    dates: string;
    requests: number;
  }[];
  readonly notes: readonly string[];
}
