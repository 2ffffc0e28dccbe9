import { executeChild, setHandler, workflowInfo } from '@temporalio/workflow';
import type { SpecActivities } from '../activities/spec.js';
import { count } from '../src/base/words.js';
import type { Progress, Summary } from '../src/ingest/contract.js';
import type { BackfillInput } from '../src/ingest/input.js';
import { isTickKind } from '../src/market/dataset.js';
import type { Outcome, SpecSummary } from '../src/spec/contract.js';
import { activities, plainly } from './activities.js';
import type { backfill } from './backfill.js';
import { progressQuery } from './ingestion.js';
import { asOutcome, runJob } from './spec-jobs.js';
import { symbolSync } from './symbol-sync.js';

const MAX_GAPS = 10;

function describeWanted({ timeframe, options }: BackfillInput): string {
  return isTickKind(timeframe) ? timeframe : `${timeframe} ${options ? 'option bars' : 'bars'}`;
}

/** Makes the stored spec true: schedules, symbols, history, new imports and exports, and retention. */
export async function specSync(input?: { revision?: number } | null): Promise<SpecSummary> {
  const total = { requests: 0, bars: 0 };
  let ticks = 0;
  let progress = { step: 'reading the spec', done: 0, total: 0 };
  setHandler(progressQuery, (): Progress => ({ ...progress, ...total }));
  const { openSpecSync, followSpec, enforceRetention, enforceTickRetention } = activities<SpecActivities>();
  const { workflowId } = workflowInfo();
  const outcomes: Outcome[] = [];

  if (await plainly(openSpecSync(input))) {
    progress = { ...progress, step: "fetching the market's list, for the wildcards" };
    const listing = executeChild(symbolSync, { workflowId: `${workflowId}-symbols` }).then((summary) => {
      total.requests += summary.requests;
      return { status: summary.status, message: `The market's list: ${summary.message}` };
    });
    outcomes.push(await listing.catch(asOutcome));
  }

  const plan = await plainly(followSpec());
  const steps = plan.backfills.length + plan.jobs.length;

  for (const [position, wanted] of plan.backfills.entries()) {
    const what = `${describeWanted(wanted)} from ${wanted.from}`;
    progress = { step: what, done: position, total: steps };
    const options = { workflowId: `${workflowId}-backfill-${position}`, args: [wanted] as [typeof wanted] };
    const fetching = executeChild<typeof backfill>('backfill', options).then((result) => {
      const { status, message, requests, bars, ticks: stored, failures } = result as Summary;
      total.requests += requests;
      total.bars += bars.added + bars.revised;
      ticks += stored ? stored.added + stored.revised : 0;
      const gaps = failures
        .slice(0, MAX_GAPS)
        .map((gap) => `\n  ${gap.symbol}: missing ${gap.missing}. ${gap.reason}`);
      return { status, message: `${what}: ${message}${gaps.join('')}` };
    });
    outcomes.push(await fetching.catch(asOutcome));
  }

  for (const [position, job] of plan.jobs.entries()) {
    progress = { step: `${job.kind} ${job.name}`, done: plan.backfills.length + position, total: steps };
    outcomes.push(await runJob(job));
  }

  // Last, since a long read can hold it up.
  progress = { step: 'enforcing the retention', done: steps, total: steps };
  const deleted = await plainly(enforceRetention());
  const deletedTicks = plan.expiresTicks ? await plainly(enforceTickRetention()) : 0;
  progress = { step: 'done', done: steps, total: steps };

  const said = (wanted: Outcome['status']): string[] =>
    outcomes.filter(({ status }) => status === wanted).map(({ message }) => message);
  const failures = [...plan.failures, ...said('incomplete')];
  const facts = [
    `tracking ${plan.tracked === 'market' ? 'the whole market' : count(plan.tracked, 'symbol')}`,
    `${count(total.bars, 'bar')}${ticks > 0 ? ` and ${count(ticks, 'tick')}` : ''} fetched in ${count(total.requests, 'request')}`,
    ...(deleted > 0 ? [`${count(deleted, 'minute bar')} deleted`] : []),
    ...(deletedTicks > 0 ? [`${count(deletedTicks, 'tick')} deleted`] : []),
  ];
  return {
    status: failures.length === 0 ? 'complete' : 'incomplete',
    message: `${failures.length === 0 ? 'Complete' : 'Incomplete'}: ${facts.join('; ')}.`,
    ...total,
    ticks,
    deleted,
    deletedTicks,
    notes: [...plan.notes, ...said('complete')],
    failures,
  };
}
