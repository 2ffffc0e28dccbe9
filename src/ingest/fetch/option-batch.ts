import { present } from '../../base/errors.js';
import { ALL_TIME } from '../../market/ranges.js';
import type { Call } from '../../providers/provider.js';
import { readBatch } from '../../store/runs/runs.js';
import { FetchedBatch } from '../check/fetched-batch.js';
import { type IngestContext, providerNamed } from '../context.js';
import { addCounts, NO_COUNTS, type OptionJob, type Pass, type RunCounts } from '../contract.js';
import { load } from '../load/load.js';
import { allSettled } from '../plan/horizon.js';
import type { OptionBatch } from '../plan/option-planner.js';
import { optionHorizon } from '../plan/option-work.js';
import { Asker } from './asker.js';
import { fetchContractBars } from './option-contract-bars.js';
import { readOptionFile } from './option-file.js';
import { listContracts } from './option-list.js';
import type { OptionRun } from './option-run.js';

/** Fetches and stores one planned batch of contracts or of their bars. */
export async function runOptionBatch(
  context: IngestContext,
  job: OptionJob,
  { source, dataset, files }: Pass,
  number: number,
  call: Call,
): Promise<RunCounts> {
  const { db } = context.database;
  const planned = await readBatch<OptionBatch>(db, job.id, number);
  if (!planned) return NO_COUNTS;
  const horizon = await optionHorizon(db, job);
  const { XNYS } = files ? allSettled({ XNYS: horizon, ANY: horizon }) : { XNYS: horizon };
  const batch = new FetchedBatch(source, dataset, { XNYS, ANY: XNYS });
  const options = present(providerNamed(context, source).options);
  // A file that is late is refused just as one outside the plan is.
  const lastOut = options.files?.lastOut(job.startedAt) ?? ALL_TIME.to;
  const mayBeLate = files && planned.queries.some(({ range }) => horizon.calendar.next(range.to) > lastOut);
  const asker = new Asker(context, source, call, batch.fetches, !mayBeLate);
  const run: OptionRun = { database: context.database, job, options, planned, batch, asker };
  await (dataset === 'option-contracts' ? listContracts : files ? readOptionFile : fetchContractBars)(run);
  // Quota has been spent on what was fetched, so it is stored even when the run has been cancelled.
  const stored = await load(context, job, batch);
  call.signal.throwIfAborted();
  return addCounts(stored, asker.tally);
}
