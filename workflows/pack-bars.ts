import { continueAsNew, setHandler, sleep } from '@temporalio/workflow';
import type { PackActivities } from '../activities/pack.js';
import { count, formatNumber, someOf } from '../src/base/words.js';
import type { Progress } from '../src/ingest/contract.js';
import type {
  FreedSpace,
  PackPosition,
  PackState,
  PackStep,
  PackSummary,
} from '../src/ingest/pack/contract.js';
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

  let freed = await freeEmptyTables();
  for (const wait of WAITS_MS) {
    if (freed.tablesHeld === 0) break;
    await sleep(wait);
    bytes += freed.bytes;
    freed = await freeEmptyTables();
  }
  return summaryOf(bars, { ...freed, bytes: bytes + freed.bytes });
}

function summaryOf(bars: number, { bytes, tablesHeld, staleViews }: FreedSpace): PackSummary {
  const megabytes = formatNumber(Math.round(bytes / 1e6));
  const sentences = [`Packed ${count(bars, 'bar')} into blocks, and freed ${megabytes} MB of rows.`];
  if (tablesHeld > 0)
    sentences.push(`A long read holds on to ${count(tablesHeld, 'empty table')}, which the next run frees.`);
  if (staleViews.length > 0)
    sentences.push(
      `These views see no bars that are in blocks: ${someOf(staleViews)}. Make them again on daily_bars or minute_bars.`,
    );
  const status = staleViews.length > 0 ? 'incomplete' : 'complete';
  return { status, message: sentences.join(' '), bars, bytesFreed: bytes };
}
