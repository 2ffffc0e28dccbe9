import { expect, test } from 'vitest';
import { recentRuns } from '../../src/runtime/runs.js';
import { startBarkeep } from '../support/barkeep.js';
import { saveHistory } from '../support/histories.js';
import { soon } from '../support/soon.js';

test('the monitors need no input, fill the history of a new holding, and stay out of the recent runs', async () => {
  const { app, sandbox, start, run, bars } = await startBarkeep();
  sandbox.account.fill(sandbox.account.place({ symbol: 'KO', qty: '1' }));
  const [account, orders] = await Promise.all([start('accountMonitor'), start('orderMonitor')]);
  expect(await account.result()).toMatchObject({
    status: 'complete',
    message: "Equity 100,000.00, day's result 0.00, 1 position, 0 alerts.",
  });
  expect(await orders.result()).toMatchObject({ status: 'complete', changes: { orders: 1 } });
  for (const handle of [account, orders])
    expect(await handle.query('progress')).toMatchObject({ step: 'done' });
  await saveHistory('account-monitor', account);
  await saveHistory('order-monitor', orders);
  await expect(run('orderMonitor', { symbol: 'KO' })).rejects.toMatchObject({
    cause: { message: 'The input must be empty.' },
  });

  const child = `backfill-held-${account.firstExecutionRunId}`;
  await (await app.temporal()).workflow.result(child);
  expect((await bars('KO')).length).toBeGreaterThan(490);
  await soon(async () => expect((await recentRuns(app, 5)).map(({ id }) => id)).toEqual([child]));
});
