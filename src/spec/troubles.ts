import { recordChanges } from '../alerts/watch/observations.js';
import type { Db } from '../store/database.js';
import type { JobName, Outcome } from './contract.js';

/** Each job has a trouble of its own, so that one's success is no all-clear for another. */
export function recordOutcome(db: Db, { kind, name }: JobName, { status, message }: Outcome): Promise<void> {
  const observation = { key: `spec:${kind}:${name}`, message: `The ${kind} ${name}: ${message}` };
  return recordChanges(db, {
    topic: 'runs',
    observations: [status === 'complete' ? observation : { ...observation, severity: 'warning' }],
  });
}
