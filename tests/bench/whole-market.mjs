import assert from 'node:assert/strict';
import { seconds } from './report.mjs';

export const SYMBOLS = 10_000;

/** Times a whole-market backfill from its start to its result, which must be complete. */
export async function backfillMarket(rig, sessions, more = {}) {
  let handle;
  let summary;
  const took = await seconds(async () => {
    handle = await rig.start('backfill', { all: true, from: sessions[0], to: sessions.at(-1), ...more });
    summary = await handle.result();
  });
  assert.equal(summary.status, 'complete', summary.message);
  return { took, summary, handle };
}
