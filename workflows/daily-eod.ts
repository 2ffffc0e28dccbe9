import type { Summary } from '../src/ingest/contract.js';
import type { DailyEodInput } from '../src/ingest/input.js';
import { activities, plainly, thisRun } from './activities.js';
import { begin, type Checkpoint, Ingestion } from './ingestion.js';

/** Minutes. They add up to 16 hours, which from the close is just short of the next open. */
const PATIENCE = [1, 4, 10, 15, 30, 60, 120, 120, 120, 120, 120, 120, 120];
const OUTAGE_PAUSES = [5, 15, 40, 60, 120];

/** Fetches the last finished session, rereads the one before, and fills those missed. */
export async function dailyEod(input?: DailyEodInput | null, resume?: Checkpoint): Promise<Summary> {
  const ingestion = new Ingestion();
  if (resume) return plainly(ingestion.run(resume));
  const { job, wait, retries } = await plainly(activities().openDailyEod(thisRun(), input));
  return plainly(ingestion.run(begin(job, wait ? [...PATIENCE] : [], OUTAGE_PAUSES.slice(0, retries))));
}
