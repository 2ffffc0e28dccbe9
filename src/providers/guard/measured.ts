import { measure, type RequestOutcome, stopwatch } from '../../base/measurements.js';
import { Failure } from './faults.js';
import type { Reply } from './http.js';

function outcomeOf(status: number): RequestOutcome {
  if (status >= 500) return 'server_error';
  if (status === 429) return 'throttled';
  if (status === 401 || status === 403) return 'refused';
  return status >= 400 ? 'client_error' : 'ok';
}

/** A request that was cancelled is not counted: it says nothing of the provider. */
export async function measured(provider: string, request: () => Promise<Reply>): Promise<Reply> {
  const elapsed = stopwatch();
  try {
    const reply = await request();
    measure('request', { provider, outcome: outcomeOf(reply.status), seconds: elapsed() });
    return reply;
  } catch (error) {
    if (error instanceof Failure) measure('request', { provider, outcome: 'network', seconds: elapsed() });
    throw error;
  }
}
