import { present } from '../../base/errors.js';
import { subtract, union } from '../../market/ranges.js';
import { FetchedBatch } from '../check/fetched-batch.js';
import { type IngestContext, providerNamed } from '../context.js';
import type { OptionJob, Pass } from '../contract.js';
import { OptionPlanner } from '../plan/option-planner.js';
import { OptionWork } from '../plan/option-work.js';
import { load } from './load.js';

/** Covers an underlying's days once the source has answered for every contract that could have traded on them. */
export async function closeOptionPass(context: IngestContext, job: OptionJob, pass: Pass): Promise<void> {
  const { source, dataset, files } = pass;
  if (files || dataset === 'option-contracts') return;
  const work = await OptionWork.of(context.database.db, job);
  const { horizon } = work.records;
  const batch = new FetchedBatch(source, dataset, { XNYS: horizon, ANY: horizon });
  const planner = new OptionPlanner(work, source, present(providerNamed(context, source).options));
  for (const target of planner.underlyings()) {
    const owed = (await work.contractsOf(target, source, true)).flatMap(({ missing }) => missing);
    batch.markCovered(target.instrument, horizon.calendar.trim(subtract(target.missing, union(owed))));
  }
  await load(context, job, batch);
}
