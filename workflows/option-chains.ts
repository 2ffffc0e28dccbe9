import { setHandler, sleep } from '@temporalio/workflow';
import type { ChainActivities } from '../activities/chains.js';
import type { ChainSummary, ChainTally } from '../src/chains/contract.js';
import type { OptionChainsInput } from '../src/chains/input.js';
import type { Preview } from '../src/ingest/contract.js';
import { activities, plainly, thisRun } from './activities.js';
import { progressQuery } from './ingestion.js';

const BATCH_SIZE = 20;
const RETRY_AFTER = '1 minute';

/**
 * Captures option chains as they stand, from each source in turn until one has given the whole chain. The work stays
 * off the providers' queues, where a backfill could hold it up until after the close.
 */
export async function optionChains(input?: OptionChainsInput | null): Promise<ChainSummary | Preview> {
  const tally: ChainTally = { attempts: [], requests: {}, halted: {}, notes: [] };
  let progress = { step: 'working out what to capture', done: 0, total: 0 };
  setHandler(progressQuery, () => {
    const requests = Object.values(tally.requests).reduce((sum, each) => sum + each, 0);
    return { ...progress, requests, bars: 0 };
  });
  const { previewChains, openChains, captureChains, closeChains } = activities<ChainActivities>();
  if (input?.dryRun) return plainly(previewChains(thisRun(), input));

  const job = await plainly(openChains(thisRun(), input));
  const work = job.targets.map((target, position) => {
    tally.attempts[position] = [];
    return { target, attempts: tally.attempts[position] };
  });
  const unfinished = (): typeof work =>
    work.filter(({ attempts }) => attempts.every(({ shortfall }) => shortfall));

  /** Returns whether the source had an outage. */
  async function ask(source: string, round: number): Promise<boolean> {
    const left = unfinished().filter(({ target }) => (target.source ?? source) === source);
    let outage = false;
    delete tally.halted[source];
    for (let done = 0; done < left.length && !tally.halted[source]; done += BATCH_SIZE) {
      progress = { step: `chains from ${source}`, done, total: left.length };
      const batch = left.slice(done, done + BATCH_SIZE);
      const result = await plainly(
        captureChains(
          { runId: job.id, round },
          source,
          batch.map(({ target }) => target),
        ),
      );
      for (const [position, attempt] of result.attempts.entries()) {
        const attempts = batch[position]?.attempts;
        if (!attempt || !attempts) continue;
        // A source's latest attempt takes the place of an earlier one that stored nothing.
        const earlier = attempts.findIndex((each) => each.source === source && !each.capture);
        attempts[earlier < 0 ? attempts.length : earlier] = attempt;
      }
      tally.requests[source] = (tally.requests[source] ?? 0) + result.requests;
      tally.notes = [...new Set([...tally.notes, ...result.notes])];
      if (result.halted) tally.halted[source] = result.halted;
      outage ||= result.outage;
    }
    return outage;
  }

  for (let sources = job.sources, round = 0; ; round++) {
    const down: string[] = [];
    for (const source of sources) if (await ask(source, round)) down.push(source);
    if (down.length === 0 || unfinished().length === 0 || round === job.retries) break;
    progress = { ...progress, step: `waiting to ask ${down.join(' and ')} again` };
    await sleep(RETRY_AFTER);
    sources = down;
  }
  return plainly(closeChains(job, tally));
}
