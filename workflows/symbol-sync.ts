import { executeChild, patched, setHandler, workflowInfo } from '@temporalio/workflow';
import type { SymbolActivities } from '../activities/symbols.js';
import type { Progress } from '../src/ingest/contract.js';
import type { Changes, SyncInput, SyncStep, SyncSummary } from '../src/symbols/sync-contract.js';
import { activities, plainly } from './activities.js';
import { backfill } from './backfill.js';
import { progressQuery } from './ingestion.js';

/** Bounds the history, whatever the quota. */
const MAX_LOOKUP_STEPS = 100;
const MAX_LISTED = 100;

/** Brings the registry up to date, then fetches again whatever was asked for under a wrong ticker. */
export async function symbolSync(input?: SyncInput | null): Promise<SyncSummary> {
  const steps: SyncStep[] = [];
  const requests = (): number => steps.reduce((sum, step) => sum + step.requests, 0);
  let progress = { step: 'checking the input', done: 0, total: 0 };
  setHandler(progressQuery, (): Progress => ({ ...progress, requests: requests(), bars: 0 }));
  const { openSync, syncListings, lookUpNext, planRefills } = activities<SymbolActivities>();

  const { listers, ids, budget } = await plainly(openSync(input));
  for (const [position, source] of listers.entries()) {
    progress = { step: `lists from ${source}`, done: position, total: listers.length };
    steps.push(await syncListings(source, position === 0));
  }

  const notes: string[] = [];
  for (let spent = 0, turn = 1; ; turn++) {
    const step = await lookUpNext(ids);
    steps.push(step);
    spent += step.requests;
    progress = { step: 'looking up symbols', done: spent, total: spent + step.left };
    if (step.left === 0 || step.failures.length > 0) break;
    if (spent >= budget || turn === MAX_LOOKUP_STEPS) {
      notes.push(`To spare the quota, ${step.left} lookups are left to the next run.`);
      break;
    }
  }

  const failures = [...new Set(steps.flatMap((step) => step.failures))];
  const refills = await planRefills();
  for (const [position, refill] of refills.entries()) {
    progress = { step: 'fetching history under the right tickers', done: position, total: refills.length };
    const workflowId = `${workflowInfo().workflowId}-refill-${position}`;
    const { status, message, requests } = await executeChild(backfill, { workflowId, args: [refill] });
    steps.push({ changes: total([]), requests, failures: [] });
    (status === 'complete' ? notes : failures).push(`Refilled. ${message}`);
  }

  if (patched('refresh-universes')) await activities().refreshUniverses();

  const changes = total(steps);
  const { added, renames, delistings } = changes;
  const outcome = failures.length === 0 ? 'Complete' : 'Incomplete';
  return {
    status: failures.length === 0 ? 'complete' : 'incomplete',
    message: `${outcome}: ${added} added, ${renames} renamed and ${delistings} delisted, in ${requests()} requests.`,
    requests: requests(),
    ...changes,
    notes: [...failures, ...notes],
  };
}

type Counted = 'added' | 'renames' | 'delistings';

function total(steps: readonly SyncStep[]): Changes {
  const sum = (kind: Counted): number => steps.reduce((all, { changes }) => all + changes[kind], 0);
  const all = (kind: Exclude<keyof Changes, Counted>): string[] =>
    [...new Set(steps.flatMap(({ changes }) => changes[kind]))].slice(0, MAX_LISTED);
  return {
    added: sum('added'),
    renames: sum('renames'),
    delistings: sum('delistings'),
    renamed: all('renamed'),
    delisted: all('delisted'),
    relisted: all('relisted'),
    reused: all('reused'),
  };
}
