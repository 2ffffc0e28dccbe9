import { present } from '../../base/errors.js';
import type { Call } from '../../providers/provider.js';
import { savePlan } from '../../store/runs/runs.js';
import { type IngestContext, providerNamed } from '../context.js';
import type { OptionJob, Pass, PassPlan } from '../contract.js';
import { OptionPlanner } from './option-planner.js';
import { OptionWork } from './option-work.js';
import { lanesFor, requestsPerBatch, switchedOff } from './pass.js';
import { reopenReplaced } from './replaced-files.js';

/** As `planPass`, for a turn at contracts or their bars. */
export async function planOptionPass(
  context: IngestContext,
  job: OptionJob,
  pass: Pass,
  call: Call,
): Promise<PassPlan> {
  const { database, controls } = context;
  const provider = providerNamed(context, pass.source);
  const { isActive, requestsPerMinute } = await controls.limits(pass.source);
  const replaced =
    isActive && pass.files ? await reopenReplaced(database, job, provider, pass.dataset, call) : null;
  const planner = new OptionPlanner(
    await OptionWork.of(database.db, job),
    pass.source,
    present(provider.options),
  );
  const { batches, note } = await planner.share(pass, requestsPerBatch(requestsPerMinute));
  const nothing = { batches: 0, requests: 0, lanes: 1 };
  if (batches.length === 0) return { ...nothing, note: replaced ?? note };
  if (!isActive) return { ...nothing, note: switchedOff(pass.source) };
  await savePlan(database, job, batches);
  return {
    batches: batches.length,
    requests: batches.flatMap(({ queries }) => queries).reduce((sum, query) => sum + query.requests, 0),
    lanes: await lanesFor(context, pass),
    note: replaced ?? note,
  };
}
