import { continueAsNew, defineQuery, patched, setHandler, sleep, workflowInfo } from '@temporalio/workflow';
import {
  addCounts,
  type FollowUp,
  hasStocks,
  isOptionPass,
  type Job,
  NO_COUNTS,
  nounOf,
  type Pass,
  type PassPlan,
  type PassResult,
  type Progress,
  passesOf,
  providerQueue,
  type RunCounts,
  type Summary,
} from '../src/ingest/contract.js';
import { activities } from './activities.js';

export const progressQuery = defineQuery<Progress>('progress');

/** Each batch adds about six events, so a history stays near 600, which a new worker replays in a moment. */
const BATCHES_PER_HISTORY = 100;
const MINUTE = 60_000;
const MAX_REVIEWS = 3;

/** Where a run stands. It is all that is carried over when the workflow continues as new. */
export interface Checkpoint {
  job: Job;
  /** A backfill's input, and the times at which its symbols were checked for renames. */
  readonly review?: { readonly input: unknown; readonly times: number[] };
  /** The minutes to wait, each time that a source turns out not to have published the session. */
  readonly patience: number[];
  /** The minutes to wait before each further try after an outage. */
  readonly retries: number[];
  readonly results: PassResult[];
  pass: number;
  /** Those still to do, once the job's own passes are over. */
  followUps?: FollowUp[];
  underway: { readonly plan: PassPlan; next: number; done: number; tally: RunCounts } | null;
}

type Underway = NonNullable<Checkpoint['underway']>;

export function begin(job: Job, patience: number[] = [], retries: number[] = []): Checkpoint {
  return { job, patience, retries, results: [], pass: 0, underway: null };
}

/** Gives each source its turn at what is still missing, and sums up. Backfills and daily runs share it. */
export class Ingestion {
  #at: Checkpoint | undefined;
  #step = 'working out what is missing';
  #batchesInHistory = 0;

  constructor() {
    setHandler(progressQuery, () => this.#progress());
  }

  async run(at: Checkpoint): Promise<Summary> {
    this.#at = at;
    const passes = passesOf(at.job);
    for (;;) {
      for (let pass = passes[at.pass]; pass; pass = passes[at.pass]) {
        const { published, unpublished } = await this.#own(at, pass);
        const minutes = unpublished && !published ? at.patience.shift() : undefined;
        if (minutes) await this.#wait(minutes, `${pass.source} has not published the session`);
        else at.pass += 1;
      }
      if (!at.followUps && (await this.#tickersChanged(at))) {
        at.pass = 0;
        continue;
      }
      if (patched('follow-up-events') && hasStocks(at.job)) await this.#followUp(at);
      this.#step = 'summing up';
      if (at.job.timeframe === '1d' && hasStocks(at.job) && patched('refresh-universes'))
        await activities().refreshUniverses();
      const summary = await activities().summarize(at.job, at.results);
      const own = at.results.filter(({ isFollowUp }) => !isFollowUp);
      const outage = own.slice(-passes.length).some(({ tally }) => tally.outage);
      const minutes = summary.status === 'incomplete' && outage ? at.retries.shift() : undefined;
      if (!minutes) return summary;
      await this.#wait(minutes, 'an outage left gaps');
      at.pass = 0;
    }
  }

  async #tickersChanged(at: Checkpoint): Promise<boolean> {
    const { job, review, results } = at;
    if (!review || job.eventsOnly || !hasStocks(job) || review.times.length === MAX_REVIEWS) return false;
    // 0.1.0 reviewed neither a whole market, nor what an earlier run had left unfinished.
    const fetched = results.some(({ tally }) => tally.requests > 0);
    if ((!fetched || job.scope === 'market') && !patched('review-every-backfill')) return false;
    this.#step = 'checking for renames';
    const since = review.times.at(-1) ?? job.startedAt;
    const { at: time, result, scope } = await activities().reviewIdentities(job, review.input, since);
    review.times.push(time);
    // Each review takes up what the one before left undone.
    const last = results.findLastIndex(({ failures }) => failures !== undefined);
    if (results[last]) results[last] = { ...results[last], failures: undefined };
    results.push(result);
    if (scope) at.job = { ...job, scope };
    return scope !== null;
  }

  async #own(at: Checkpoint, pass: Pass): Promise<RunCounts> {
    const result = await this.#take(at, at.job, pass);
    at.results.push(result);
    return result.tally;
  }

  async #followUp(at: Checkpoint): Promise<void> {
    this.#step = 'checking the corporate actions';
    const fetched = at.results.some(({ tally }) => tally.requests > 0);
    at.followUps ??= await activities().planFollowUps(at.job, fetched);
    for (let next = at.followUps[0]; next; next = at.followUps[0]) {
      const { requests, actions, trouble } = (await this.#take(at, next.job, next.pass)).tally;
      // Its bars are not among those that were asked for.
      const tally = { ...NO_COUNTS, requests, actions, trouble };
      if (requests > 0) at.results.push({ ...next.pass, tally, note: null, isFollowUp: true });
      at.followUps.shift();
    }
    at.followUps = undefined;
  }

  async #take(at: Checkpoint, job: Job, pass: Pass): Promise<PassResult> {
    at.underway ??= { plan: await activities().planPass(job, pass), next: 0, done: 0, tally: NO_COUNTS };
    const { underway } = at;
    if (hasWork(underway)) {
      this.#step = `${nounOf(pass.dataset)} from ${pass.source}`;
    }
    await Promise.all(Array.from({ length: underway.plan.lanes }, () => this.#lane(job, pass, underway)));
    if (hasWork(underway)) await continueAsNew(null, at);

    const { plan, tally } = underway;
    const coversMarket = job.scope === 'market' && pass.dataset !== 'actions' && plan.batches > 0;
    const coversUnderlyings = isOptionPass(job, pass) && job.scope.length > 0;
    if (tally.halted || coversMarket || coversUnderlyings) await activities().closePass(job, pass, tally);
    at.underway = null;
    return { ...pass, tally, note: plan.note };
  }

  async #lane(job: Job, pass: Pass, underway: Underway): Promise<void> {
    // A daily run stays on the main queue, where no backfill holds a slot.
    const { runBatch } = activities(job.type === 'backfill' ? providerQueue(pass.source) : undefined);
    // A batch knows its own instruments, so thousands of ids need not enter the history with each one.
    const terms: Job = {
      ...job,
      scope: [],
      malformed: [],
      options: job.options && { ...job.options, contracts: [] },
    };
    while (hasWork(underway) && !this.#historyIsFull()) {
      this.#batchesInHistory += 1;
      const tally = await runBatch(terms, pass, underway.next++);
      underway.tally = addCounts(underway.tally, tally);
      underway.done += 1;
    }
  }

  #historyIsFull(): boolean {
    return this.#batchesInHistory >= BATCHES_PER_HISTORY || workflowInfo().continueAsNewSuggested;
  }

  async #wait(minutes: number, reason: string): Promise<void> {
    const until = new Date(Date.now() + minutes * MINUTE).toISOString().slice(11, 16);
    this.#step = `${reason}; trying again at ${until} UTC`;
    await sleep(minutes * MINUTE);
  }

  #progress(): Progress {
    const { results = [], underway } = this.#at ?? {};
    const total = results.map(({ tally }) => tally).reduce(addCounts, underway?.tally ?? NO_COUNTS);
    return {
      step: this.#step,
      done: underway?.done ?? 0,
      total: underway?.plan.batches ?? 0,
      requests: total.requests,
      bars: total.added + total.revised,
    };
  }
}

function hasWork({ next, plan, tally }: Underway): boolean {
  return next < plan.batches && !tally.halted;
}
