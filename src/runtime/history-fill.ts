// Starts the backfills for the holes in the wanted history, and keeps count of their tries.

import type { Client, WorkflowHandle } from '@temporalio/client';
import type { FillRound } from '../../activities/history.js';
import { present } from '../base/errors.js';
import { groupBy } from '../base/group.js';
import { type Summary, TASK_QUEUE } from '../ingest/contract.js';
import type { BackfillInput } from '../ingest/input.js';
import { afterTry, retryOf, type TryOutcome } from '../ingest/plan/backoff.js';
import { findHoles, type Hole } from '../ingest/plan/holes.js';
import { eventsToReread } from '../ingest/plan/reread-events.js';
import { MINUTE_MS } from '../market/dates.js';
import { overlaps, union } from '../market/ranges.js';
import { wantedHistory, wantHistoryOfTracked } from '../spec/wants.js';
import { plannedWork, type Retry, readRetries, replaceRetries } from '../store/coverage/history-retries.js';
import { MARKET } from '../store/coverage/ledger.js';
import { type Db, lock } from '../store/database.js';
import { readSetting } from '../store/settings.js';
import type { App } from './app.js';
import { unless } from './run-states.js';
import { fingerprint, startRun } from './runs.js';

const LOOK_EVERY_MS = MINUTE_MS;
/** A new hole is usually about to be filled by whatever made it, such as `symbols add`. */
const FIRST_TRY_AFTER_MS = MINUTE_MS;
/** A try's pause runs from when its end is seen. */
const LOOK_DURING_TRY_MS = 15_000;

/** Something to fetch. Those with the same `backfill` are fetched together, by their symbols. */
interface Missing extends Pick<Retry, 'dataset' | 'instrumentId' | 'days'> {
  readonly backfill: BackfillInput;
  readonly isFromSpec?: boolean;
}

function missingIn({ want, instrument, bars, actions }: Hole): Missing {
  const { timeframe, from, isFromSpec } = want;
  return {
    dataset: timeframe,
    instrumentId: instrument?.id ?? MARKET,
    days: union(bars, actions),
    backfill: { timeframe, from, ...(!instrument && { all: true }) },
    isFromSpec,
  };
}

async function findMissing(app: App, withNewest: boolean): Promise<Missing[]> {
  const { db } = app.database;
  const wants = await wantedHistory(db, app.config.fillHistory, app.now());
  const holes = await findHoles(db, wants, app.now(), { withNewest });
  const reread = await eventsToReread(db);
  return [
    ...holes.map(missingIn),
    ...(reread ? [{ dataset: 'events', instrumentId: MARKET, days: [], backfill: reread }] : []),
  ];
}

/** Undefined while it runs. */
async function outcomeOf({ workflow }: Client, id: string): Promise<TryOutcome | undefined> {
  const handle = workflow.getHandle(id);
  const status = (await handle.describe().catch(unless('WorkflowNotFoundError')))?.status.name;
  if (status === 'RUNNING' || status === 'CONTINUED_AS_NEW') return undefined;
  if (status === 'CANCELLED' || status === 'TERMINATED') return 'cancelled';
  // A run fails when it loses Postgres or its workers, which says nothing of what the sources have.
  if (status !== 'COMPLETED') return 'outage';
  return ((await handle.result()) as Summary).outage ? 'outage' : 'answered';
}

/** The stored retries, with those whose backfill has ended given their next time. */
async function settledRetries(db: Db, client: Client, now: number): Promise<Retry[]> {
  const settled: Retry[][] = [];
  for (const [id, retries] of groupBy(await readRetries(db), ({ workflowId }) => workflowId)) {
    const outcome = id === null ? undefined : await outcomeOf(client, id);
    settled.push(outcome ? retries.map((retry) => afterTry(retry, outcome, now)) : retries);
  }
  return settled.flat();
}

/** The running backfills, and a test of whether one of them, or a sync of the spec, is about to fetch something. */
async function workUnderway(
  db: Db,
  { workflow }: Client,
): Promise<{ ids: string[]; takesCareOf(missing: Missing): boolean }> {
  const ids: string[] = [];
  let isSyncing = false;
  const query = `TaskQueue = '${TASK_QUEUE}' AND WorkflowType IN ('backfill', 'specSync') AND ExecutionStatus = 'Running'`;
  for await (const { workflowId, type } of workflow.list({ query })) {
    if (type === 'specSync') isSyncing = true;
    else ids.push(workflowId);
  }
  const plans = (await plannedWork(db, ids)).map((plan) => ({ ...plan, ids: new Set(plan.ids) }));
  return {
    ids,
    takesCareOf: ({ instrumentId, days, isFromSpec }) =>
      (isSyncing && isFromSpec) ||
      plans.some(
        (plan) => (plan.isMarket || plan.ids.has(instrumentId)) && days.some((each) => overlaps(each, plan)),
      ),
  };
}

const keyOf = ({ dataset, instrumentId }: Retry | Missing): string => `${dataset} ${instrumentId}`;

/**
 * Starts a backfill for whatever is missing and due, and returns how each hole then stands.
 * @param afresh Tries everything now, as a worker that starts may have other sources or keys.
 */
async function fillHoles(app: App, afresh: boolean): Promise<Retry[]> {
  if (app.config.providers.length === 0) return [];
  const client = await app.temporal();
  return app.database.transaction(async ({ db }) => {
    await lock(db, 'history');
    const now = app.now();
    // Before the holes are read, or a run that ends in between would be blamed for what it has filled.
    const settled = await settledRetries(db, client, now);
    const known = new Map(
      settled.filter((each) => !afresh || each.workflowId).map((each) => [keyOf(each), each]),
    );
    const missing = await findMissing(app, afresh);
    const firstDueAt = afresh ? now : now + FIRST_TRY_AFTER_MS;
    const retries = new Map(missing.map((each) => [each, retryOf(each, known.get(keyOf(each)), firstDueAt)]));
    const due = missing.filter((each) => (retries.get(each)?.dueAt ?? Number.POSITIVE_INFINITY) <= now);

    if (due.length > 0) {
      const underway = await workUnderway(db, client);
      const taken = new Set([...underway.ids, ...settled.map(({ workflowId }) => workflowId)]);
      const left = due.filter((each) => !underway.takesCareOf(each));
      for (const together of groupBy(left, ({ backfill }) => JSON.stringify(backfill)).values()) {
        const symbols = together.flatMap(({ instrumentId: id }) => (id === MARKET ? [] : `id:${id}`));
        const input = { ...present(together[0]).backfill, ...(symbols.length > 0 && { symbols }) };
        const name = taken.has('backfill-history') ? `${fingerprint(input, 12)}-history` : 'history';
        const { workflowId } = await startRun(app, 'backfill', input, name);
        taken.add(workflowId);
        for (const each of together)
          retries.set(each, { ...present(retries.get(each)), workflowId, dueAt: null });
      }
    }
    await replaceRetries(db, [...retries.values()]);
    return [...retries.values()];
  });
}

/** One round of the workflow `historyFill`. */
export async function retryHoles(app: App): Promise<FillRound> {
  const retries = await fillHoles(app, false);
  const isOver = retries.length === 0 && (await readSetting(app.database.db, 'fills_history')) !== 'true';
  const waits = retries.map(({ workflowId, dueAt }) => {
    if (workflowId) return LOOK_DURING_TRY_MS;
    // One that is past its time waits for another run.
    return dueAt !== null && dueAt > app.now() ? dueAt - app.now() : LOOK_EVERY_MS;
  });
  return {
    holes: retries.length,
    waitMs: isOver ? null : waits.reduce((a, b) => Math.min(a, b), LOOK_EVERY_MS),
  };
}

/** What a worker does as it starts: tries every hole, and sees to it that `historyFill` runs. Returns the backfills. */
export async function startHistoryFill(app: App): Promise<WorkflowHandle[]> {
  const { fillHistory } = app.config;
  await wantHistoryOfTracked(app.database.db, app.config);
  const retries = await fillHoles(app, true);
  const { workflow } = await app.temporal();
  if (fillHistory || retries.length > 0) await startRun(app, 'historyFill', {}, 'standing');
  const ids = new Set(retries.flatMap(({ workflowId }) => workflowId ?? []));
  return [...ids].map((id) => workflow.getHandle(id));
}
