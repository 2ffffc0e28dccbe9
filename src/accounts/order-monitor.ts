import { count } from '../base/words.js';
import { markOrdersChecked } from '../store/accounts/cursors.js';
import { countQuarantined } from '../store/accounts/reads.js';
import type { OrderSummary } from './contract.js';
import { type AccountContext, brokerFailure, MonitorRun } from './monitor-run.js';
import { endOldRejections } from './rejections.js';
import { syncActivities, syncOrders } from './sync.js';
import { windowsFor } from './windows.js';

interface Outcome {
  readonly status: OrderSummary['status'];
  readonly notes: readonly string[];
}

async function catchUp(run: MonitorRun): Promise<Outcome> {
  const { db } = run.context.database;
  const began = run.context.now();
  const { account } = await run.identify();
  const windows = await windowsFor(db, account.id, began, true);
  // Fills are read first, so that each stored order is at least as recent as its stored fills.
  await syncActivities(run, account, windows);
  await syncOrders(run, account, windows);
  await markOrdersChecked(db, account.id, new Date(began), windows.isSweep);
  const { unreadable, unknown } = await countQuarantined(db, account.id);
  const notes = [
    ...(unreadable > 0 ? [`${count(unreadable, 'record')} could not be read.`] : []),
    ...(unknown > 0 ? [`Alpaca does not know ${count(unknown, 'order')} that it reported earlier.`] : []),
    ...(unreadable + unknown > 0 ? ['See data_ingestion.account_quarantine.'] : []),
  ];
  return { status: unreadable > 0 ? 'incomplete' : 'complete', notes };
}

/** Brings orders, fills and other activities up to date. Each page commits by itself, so any run resumes another. */
export async function monitorOrders(
  context: AccountContext,
  input: unknown,
  signal: AbortSignal,
): Promise<OrderSummary> {
  const run = new MonitorRun(context, input, signal);
  const { status, notes } = await catchUp(run).catch(
    (error: unknown): Outcome => ({ status: 'incomplete', notes: [brokerFailure(error)] }),
  );
  await endOldRejections(context.database.db);
  const { changes, requests } = run;
  const others = `${changes.activities} other ${changes.activities === 1 ? 'activity' : 'activities'}`;
  const news = `Recorded ${count(changes.orders, 'order update')}, ${count(changes.fills, 'fill')} and ${others}.`;
  return { status, message: [...notes, news].join(' '), requests, changes };
}
