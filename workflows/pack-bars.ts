import { continueAsNew, setHandler, sleep } from '@temporalio/workflow';
import type { PackActivities } from '../activities/pack.js';
import { count, formatNumber } from '../src/base/words.js';
import type { Progress } from '../src/ingest/contract.js';
import type { PackPosition, PackState, PackStep, PackSummary } from '../src/ingest/pack/contract.js';
import { activities, plainly } from './activities.js';
import { progressQuery } from './ingestion.js';

const STEPS_PER_HISTORY = 100;
/** Before each new try at the tables that a reader holds. What is held for longer is left to the next run. */
const WAITS_MS = [1000, 5000, 30_000];

const START: PackState = { position: { table: '', series: 0 }, bars: 0, bytes: 0, tables: 0 };

/** Packs rows of bars into blocks, and gives their disk back. It may be stopped at any point. */
export async function packBars(input?: object | null, state = START): Promise<PackSummary> {
  let { bars, bytes, tables } = state;
  let position: PackPosition | null = state.position;
  let tablesLeft = tables;
  setHandler(progressQuery, (): Progress => {
    const step = position ? `packing ${position.table || 'bars'}` : 'giving the disk back';
    return { step, done: tables - tablesLeft, total: tables, requests: 0, bars };
  });
  const { packNext, freeEmptyTables } = activities<PackActivities>();

  for (let steps = 0; position; steps++) {
    if (steps === STEPS_PER_HISTORY)
      return continueAsNew<typeof packBars>(input, { position, bars, bytes, tables });
    const step: PackStep = await plainly(packNext(input, position));
    bars += step.bars;
    bytes += step.bytes;
    tablesLeft = step.tablesLeft;
    tables = Math.max(tables, step.tablesDone + tablesLeft);
    position = step.next;
  }

  let held = 0;
  for (const wait of [0, ...WAITS_MS]) {
    if (wait > 0) await sleep(wait);
    const freed = await freeEmptyTables();
    bytes += freed.bytes;
    held = freed.tablesHeld;
    if (held === 0) break;
  }
  const packed = `Packed ${count(bars, 'bar')} into blocks, and freed ${formatNumber(Math.round(bytes / 1e6))} MB of rows.`;
  const rest =
    held > 0 ? ` A long read holds on to ${count(held, 'empty table')}, which the next run frees.` : '';
  return { status: 'complete', message: packed + rest, bars, bytesFreed: bytes };
}
