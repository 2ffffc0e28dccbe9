import { expect, test } from 'vitest';
import { readChain, requireUnderlying } from '../../../src/query/chains.js';
import { price } from '../../../src/web/format.js';
import { BEFORE_THE_CLOSE } from '../../chains/harness.js';
import { PATIENTLY } from '../harness.js';
import { openDashboard } from './dashboard-harness.js';

test("a symbol's page shows its chain and smile once there is one, with their marks", async () => {
  const { page, url, run, app, sandbox, setClock, complaints, see } = await openDashboard({
    now: BEFORE_THE_CLOSE,
  });
  const card = page.getByRole('region', { name: 'Option chain' });
  await run('backfill', { symbols: ['AAPL'], from: '2025-07-01' });
  const listed = page.waitForResponse(/\/captures/);
  await page.goto(`${url}#/symbol?s=AAPL`);
  await Promise.all([listed, see('Daily bars')]);
  expect(await card.count()).toBe(0);

  await run('optionChains', { symbols: ['AAPL'] });
  await page.reload();
  const expiration = '2025-11-21';
  await card.getByRole('option', { name: expiration }).waitFor({ state: 'attached' });
  await card.getByRole('combobox', { name: 'Expiry' }).selectOption(expiration);
  const { db } = app.database;
  const { contracts } = await readChain(db, await requireUnderlying(db, 'AAPL'), { expiration });
  const asks = contracts.filter(({ type }) => type === 'call').map(({ ask }) => price(ask));
  await expect.poll(() => card.locator('tbody td:nth-child(2)').allTextContents(), PATIENTLY).toEqual(asks);
  expect(await card.locator('circle').count()).toBe(
    contracts.filter((each) => each.impliedVolatility).length,
  );
  expect(await card.locator('.hollow, .badge').count()).toBe(0);

  setClock('2025-10-16T21:00Z');
  sandbox.plans.remove('alpaca', 'opra');
  await run('optionChains', { symbols: ['AAPL'], source: 'alpaca' });
  await page.reload();
  await expect
    .poll(() => card.locator('.badge').allTextContents(), PATIENTLY)
    .toEqual(['indicative', 'off-hours']);
  expect(await card.locator('circle:not(.hollow)').count()).toBe(0);
  await card.getByRole('combobox', { name: 'Session' }).selectOption('2025-10-15');
  await see('polygon, opra');
  expect(complaints).toEqual([]);
});
