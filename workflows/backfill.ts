import type { Preview, Summary } from '../src/ingest/contract.js';
import type { BackfillInput } from '../src/ingest/input.js';
import { activities, plainly, thisRun } from './activities.js';
import { begin, type Checkpoint, Ingestion } from './ingestion.js';

/** Fetches what is missing of a range. Callers give `input` only, or nothing. */
export async function backfill(
  input?: BackfillInput | null,
  resume?: Checkpoint,
): Promise<Summary | Preview> {
  const ingestion = new Ingestion();
  const { openBackfill, previewBackfill } = activities();
  if (input?.dryRun === true) return plainly(previewBackfill(thisRun(), input));
  if (resume) return plainly(ingestion.run(resume));
  const job = await plainly(openBackfill(thisRun(), input));
  return plainly(ingestion.run({ ...begin(job), review: { input, times: [] } }));
}
