import { ConflictError, NotFoundError, UsageError } from '../base/errors.js';
import { requireOrder } from '../base/input.js';
import { TASK_QUEUE } from '../ingest/contract.js';
import type { BackfillInput } from '../ingest/input.js';
import { utcDate } from '../market/dates.js';
import { canonicalContract, underlyingTicker } from '../market/option-contract.js';
import { PROVIDER_NAMES } from '../providers/registry.js';
import { requireWellFormed } from '../symbols/resolve.js';
import { selectsAny } from '../symbols/selection.js';
import { requireUniverse } from '../symbols/universe.js';
import type { App } from './app.js';
import type { RunRequest } from './run-inputs.js';
import { askTemporal, findRun, type RunState, stateOf, unless } from './run-states.js';
import { fingerprint, startRun } from './runs.js';

/** Refuses now what the run would fail on. Which sources have keys only a worker knows. */
async function requireSensible(app: App, { type, input = {} }: RunRequest): Promise<void> {
  const given: BackfillInput & { date?: string } = input;
  const { symbols = [], universe, all, source, from, to, date } = given;
  requireOrder(from, to);
  const tickers = type === 'backfill' ? symbols.filter((text) => !canonicalContract(text)) : symbols;
  const areUnderlyings = type === 'optionChains' || given.options;
  requireWellFormed(tickers.map((text) => (areUnderlyings && underlyingTicker(text)) || text));
  const start = from ?? date;
  if (start && start > utcDate(app.now())) throw new UsageError(`${start} is in the future.`);
  if (all && selectsAny(given)) throw new UsageError('Give either symbols or "all", not both.');
  if (source !== undefined && !PROVIDER_NAMES.some((name) => name === source.toLowerCase()))
    throw new UsageError(`"source" must be one of ${PROVIDER_NAMES.join(', ')}.`);
  if (universe === undefined) return;
  await requireUniverse(app.database.db, universe).catch((error: unknown) => {
    throw error instanceof NotFoundError ? new UsageError(error.message) : error;
  });
}

/**
 * A key names one run for as long as Temporal keeps it, which makes Temporal the one judge of a race between
 * two servers. Without a key, a request joins a running one that is the same.
 */
export async function requestRun(app: App, request: RunRequest, key: string | undefined): Promise<RunState> {
  const { type, input = {} } = request;
  await requireSensible(app, request);
  return askTemporal(app, async (client) => {
    if (key === undefined) {
      const { workflowId } = await startRun(app, type, input);
      return stateOf(app, client, await findRun(client, workflowId));
    }
    const workflowId = `api-${fingerprint(key, 32)}`;
    // Parsing has put the fields in the schema's order.
    const memo = { request: fingerprint([type, input], 32) };
    await client.workflow
      .start(type, {
        workflowId,
        taskQueue: TASK_QUEUE,
        args: [input],
        memo,
        workflowIdReusePolicy: 'REJECT_DUPLICATE',
      })
      .catch(unless('WorkflowExecutionAlreadyStartedError'));
    const found = await findRun(client, workflowId);
    if (found.memo?.request === memo.request) return stateOf(app, client, found);
    throw new ConflictError(`That Idempotency-Key started ${workflowId} with another body. Use a new key.`);
  });
}
