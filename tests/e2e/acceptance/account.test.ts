import { expect, test } from 'vitest';
import type { SandboxAccount } from '../../../src/sandbox/alpaca/account.js';
import { bothBooks } from '../../accounts/harness.js';
import { cli, externalServers, json, PATIENTLY, start, startWorkerProcess, stdoutOf } from '../harness.js';

const SYMBOLS = ['AAPL', 'MSFT', 'BRK.B', 'BTC/USD'];

/** Places so many orders, a fifth of them brackets, and moves a third of the open ones a step on. */
function trade(account: SandboxAccount, orders: number) {
  for (let n = 0; n < orders; n++) {
    const exits = n % 5 === 0 ? { takeProfit: '1.1', stopLoss: '0.9' } : {};
    const side = n % 3 ? 'buy' : 'sell';
    account.place({ symbol: String(SYMBOLS[n % 4]), side, qty: '3.5', limitPrice: `1.0${n % 9}1`, ...exits });
  }
  const turn = account.activities.length;
  for (const [n, { id, status }] of account.orders.entries()) {
    if ((n + turn) % 3 > 0) continue;
    if (status === 'partially_filled') account.fill(id);
    else if (status === 'new' && n % 7 === 0) account.cancel(id);
    else if (status === 'new' && n % 97 === 0) account.reject(id);
    else if (status === 'new') for (const qty of ['1', '1']) account.fill(id, { qty });
  }
  account.post({ type: 'FEE', amount: '-0.01' });
}

test('2,000 orders, through killed workers and dropped sockets, end as the sandbox has them', async () => {
  const barkeep = await externalServers();
  const { sandbox, env } = barkeep;
  const { account } = sandbox;
  account.at(new Date(Date.now() - 30 * 86_400_000).toISOString(), () => trade(account, 800));

  const stream = start({ ...env, BARKEEP_STREAM: 'orders' }, 'stream');
  const listens = () => expect.poll(() => sandbox.sockets.count('orders'), PATIENTLY).toBe(1);
  const fillsOf = (id: string) => barkeep.sql('select qty, activity_id from fills where order_id = $1', id);

  for (const path of [/category=trade_activity/, /^\/v2\/orders/]) {
    await listens();
    sandbox.inject({ path: /^\/v2\/(orders|account)/, kind: 'cut-off', after: 3, times: 2 });
    const lift = sandbox.inject({ path, kind: 'hang', after: 1 });
    const doomed = await startWorkerProcess(env);
    await barkeep.start('orderMonitor');
    const isHanging = () =>
      sandbox.requests.some(
        (each) => each.status === 0 && path.test(each.path) && Date.now() - each.at > 200,
      );
    await expect.poll(isHanging, PATIENTLY).toBe(true);
    await doomed.signal('SIGKILL');
    lift();
    sandbox.requests.length = 0;
    // With no worker alive, only the stream can report this.
    const id = account.place({ symbol: 'AAPL', qty: '2' });
    account.fill(id, { qty: '1' });
    await expect.poll(() => fillsOf(id), PATIENTLY).toEqual([{ qty: '1', activity_id: null }]);
    const mend = sandbox.sockets.cut();
    trade(account, 600);
    mend();
  }

  await startWorkerProcess(env);
  const { workflow } = await barkeep.app.temporal();
  await barkeep.run('accountMonitor');
  await expect
    .poll(async () => (await workflow.count("ExecutionStatus = 'Running'")).count, PATIENTLY)
    .toBe(0);
  await listens();
  trade(account, 0);
  sandbox.inject({ path: /^\/v2\/orders/, kind: 'cut-off', after: 1, times: 2 });
  expect(await barkeep.run('orderMonitor')).toMatchObject({ status: 'complete' });

  await stream.signal('SIGINT');

  const { stored, truth } = await bothBooks(barkeep);
  expect(truth.orders).toHaveLength(2802);
  expect(truth.fills.length).toBeGreaterThan(2000);
  expect(stored).toEqual(truth);
  expect(await json(env, 'account', 'fills')).toHaveLength(truth.fills.length);
});

test('the command shows the account, exports it exactly, and gives the last state in an outage', async () => {
  const { sandbox, env } = await externalServers({ env: { DATA_INGESTION_MAX_RETRIES: '0' }, worker: true });
  const { account } = sandbox;
  expect(await cli(env, 'account')).toMatchObject({ code: 1, stderr: expect.stringContaining('--refresh') });
  account.mark('AAPL', '0.1');
  account.fill(account.place({ symbol: 'AAPL', qty: '3.000000001', side: 'sell' }));
  const positions = [{ symbol: 'AAPL', qty: '-3.000000001', marketValue: '-0.3000000001' }];
  expect(await json(env, 'account', '--refresh')).toMatchObject({
    positions,
    openOrders: [],
    dayResult: '0',
  });
  expect(await stdoutOf(cli(env, 'account', 'positions', '--format', 'csv'))).toContain(
    '\nAAPL,us_equity,-3.000000001,0.1,-0.3000000001,',
  );
  expect(await json(env, 'account', 'activities', '--to', '2016-01-04')).toMatchObject([
    { netAmount: '100000' },
  ]);
  expect(await json(env, 'account', 'orders', '--to', '2016-01-04')).toEqual([]);

  sandbox.inject({ provider: 'alpaca', kind: 'status', status: 503 });
  expect(await cli(env, 'account', '--refresh')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/As of .* ago[\s\S]*100,000\.00/),
    stderr: expect.stringContaining('Alpaca answered 503'),
  });
});
