import { readFile } from 'node:fs/promises';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { figure } from '../../../src/web/format.js';
import { UNPACK } from '../../support/bars.js';
import { PATIENTLY } from '../harness.js';
import { openDashboard } from './dashboard-harness.js';

/** The pixels of the heat map's rows that have the colour of a gap. */
function gapPixels(page: Page): Promise<number> {
  return page.locator('.heat-map canvas').evaluate((canvas: HTMLCanvasElement) => {
    const gap = getComputedStyle(canvas).getPropertyValue('--missing');
    const wanted = [1, 3, 5].map((at) => Number.parseInt(gap.slice(at, at + 2), 16));
    const data = canvas.getContext('2d')?.getImageData(0, 0, canvas.width, canvas.height).data ?? [];
    let pixels = 0;
    for (let at = 0; at < data.length; at += 4)
      if (wanted.every((part, i) => data[at + i] === part)) pixels++;
    return pixels;
  });
}

test('the overview leads to a gap, which is filled and closes', async () => {
  const { page, url, run, read, sql, sandbox, complaints, daysAgo, visit, see, press } =
    await openDashboard();
  const range = { from: daysAgo(90), to: daysAgo(7) };
  await run('backfill', { symbols: ['AAPL', 'NVDA'], from: range.from });
  await run('backfill', { symbols: ['MSFT'], from: range.from, to: daysAgo(45) });
  await run('backfill', { symbols: ['MSFT'], from: daysAgo(30) });
  const gap = sandbox.market.bars('MSFT', { from: daysAgo(44), to: daysAgo(31) });

  await page.goto(url);
  await see('Some of your data is missing or looks wrong.');
  await page.getByRole('link', { name: `${gap.length} sessions missing in 1 symbol` }).click();
  await see(`Not fetched: ${gap[0]?.date} to ${gap.at(-1)?.date}`);
  await expect.poll(() => gapPixels(page), PATIENTLY).toBeGreaterThan(0);

  await press('Fill this gap');
  await see('No gaps in 3 symbols');
  await expect.poll(() => gapPixels(page), PATIENTLY).toBe(0);
  expect((await read('MSFT', { ...range, adjust: 'raw' })).bars.map(({ close }) => close)).toEqual(
    sandbox.market.bars('MSFT', range).map(({ close }) => close),
  );

  await visit('Overview');
  await see('3 symbols changed since the last quality check');
  await visit('Quality');
  await press('Check now');
  await page.locator('output', { hasText: /3 symbols/ }).waitFor();
  await visit('Overview');
  await see(/fetched through .* and has passed its checks/);

  await sql(`update series set fetched = '{}' where dataset = 'actions'`);
  await see('Splits and dividends are not all fetched for 3 symbols');
  expect(complaints).toEqual([]);
});

test('a fill that fails says so, and leaves the gap', async () => {
  const { page, url, sandbox, see, press } = await openDashboard();
  for (const provider of ['polygon', 'alpaca', 'yahoo'] as const)
    sandbox.inject({ provider, kind: 'status', status: 403 });
  await page.goto(`${url}#/coverage`);
  await press('Fill this gap');
  await page.locator('output.bad', { hasText: 'Incomplete' }).waitFor();
  await see('Fetch failed:');
  expect(await page.locator('h1').textContent()).toBe('756 sessions missing in 3 of 3 symbols');
});

test('retrying a finding fetches its days again, and resolves it', async () => {
  const { page, url, run, sql, daysAgo, see, press } = await openDashboard();
  await run('backfill', { symbols: ['AAPL'], from: daysAgo(200) });
  await sql(UNPACK);
  await sql(
    `update daily_rows set close = 10 * close, high = 10 * close
     where session = (select max(session) from daily_bars where session < $1)`,
    daysAgo(40),
  );
  await run('qualityCheck', { symbols: ['AAPL'], mend: false });

  await page.goto(`${url}#/quality`);
  const finding = page.locator('summary', { hasText: 'Bad tick' });
  await finding.click();
  await see('Deviations');
  await press('Retry');
  await finding.waitFor({ state: 'detached' });
  expect(await sql(`select status from findings where check_type = 'bad_tick'`)).toEqual([
    { status: 'resolved' },
  ]);
});

test('every page works without a console error, and markup in a name stays text', async () => {
  const name = '<script>document.title="run"</script><img src=x onerror=alert(1)>';
  const { page, url, run, sql, sandbox, complaints, daysAgo, visit, see, press } = await openDashboard({
    sandbox: { demoAccount: true },
  });
  const from = daysAgo(60);
  const [bar] = sandbox.market.bars('AAPL', { from: daysAgo(30), to: daysAgo(20) });
  if (!bar) throw new Error('The sandbox has no bar');
  await run('backfill', { from, source: 'alpaca' });
  await run('backfill', { from, source: 'polygon' });
  sandbox.market.correct('AAPL', bar.date, { close: bar.close * 2, high: bar.close * 2 });
  await run('backfill', { symbols: ['AAPL'], from, source: 'polygon', force: true });
  await Promise.all([run('accountMonitor'), run('orderMonitor'), run('fundamentalsSync')]);
  await sql(`update instruments set name = $1 where symbol = 'AAPL'`, name);
  await sql(
    `insert into findings (instrument_id, check_type, first_day, last_day, severity, message, evidence)
     select id, 'bad_tick', $2, $2, 'critical', $1, jsonb_build_object('quoted', $1::text) from instruments where symbol = 'AAPL'`,
    name,
    bar.date,
  );
  const card = (title: string) => page.getByRole('region', { name: title });

  const reply = await page.goto(url);
  expect(reply?.headers()['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/);
  await see('1 critical finding open');
  await card('Workflows').getByText('Backfill').first().waitFor();

  await visit('Coverage');
  await see(`Open finding: ${bar.date}`);
  await see(name);

  await visit('Symbol');
  await card('Tracked').getByText(name).waitFor();
  await page.keyboard.press('/');
  await page.keyboard.type('aapl\n');
  await page.getByRole('heading', { name: `AAPL ${name}` }).waitFor();
  await card('Revisions')
    .getByText(`close ${bar.close} → ${bar.close * 2}`)
    .waitFor();
  await card('Sources compared')
    .getByRole('row', { name: new RegExp(`alpaca.*50.00% ${bar.date}`) })
    .waitFor();
  await card('Company').getByText('Market cap').waitFor();
  const [{ value: revenue } = {}] = await sql(
    `select value from financial_statements
     where (symbol, period, period_end, item) = ('AAPL', 'annual', '2024-12-31', 'totalRevenue')`,
  );
  const statements = card('Financial statements');
  await statements.getByRole('row', { name: 'Item Currency 2024-12-31 2023-12-31' }).waitFor();
  await statements.getByRole('row', { name: `Total revenue USD ${figure(revenue)}` }).waitFor();
  await press('Balance sheet');
  await press('Quarterly');
  await statements.getByRole('row', { name: '2025-06-30' }).waitFor();
  await statements.getByRole('row', { name: 'Total assets USD' }).waitFor();
  await press('As traded');
  await press('Dark theme');
  await page.getByRole('img', { name: 'Daily candles' }).waitFor();
  const [download] = await Promise.all([page.waitForEvent('download'), press('Download CSV')]);
  expect(await readFile(await download.path(), 'utf8')).toContain(`AAPL,${bar.date},${bar.open},`);
  expect(await page.locator('body script, main img').count()).toBe(0);

  await visit('Quality');
  await page.locator('summary', { hasText: name }).click();
  await page.getByLabel('Reason').fill('Seen on the tape');
  await press('Acknowledge');
  await card('Very likely wrong').getByText('No open findings').waitFor();
  expect(await sql('select status, note from findings')).toEqual([
    { status: 'acknowledged', note: 'Seen on the tape' },
  ]);

  await visit('Account');
  await page.getByRole('img', { name: 'Equity over time' }).waitFor();
  await card('Positions').getByRole('link').first().waitFor();
  await card('The latest 50 orders').getByText('filled', { exact: true }).first().waitFor();
  expect(complaints).toEqual([]);
});

test('the heat map of 10,000 symbols is worst first, searchable and worked by keyboard', async () => {
  const { page, url, sql, complaints, daysAgo, see, press } = await openDashboard();
  await sql(
    `with made as (
       insert into instruments (symbol, calendar) select 'S' || n, 'XNYS' from generate_series(10000, 19999) n returning id, symbol)
     insert into series (instrument_id, source_id, dataset, carried, first_bar, last_bar, fetched)
     select id, (select id from sources where name = 'polygon'), '1d', true, $1, $2,
            datemultirange(daterange($1, $2, '[]')) - datemultirange(daterange($3, $3::date + case symbol when 'S17777' then 70 else 0 end))
     from made`,
    daysAgo(500),
    daysAgo(0),
    daysAgo(100),
  );
  await sql(`delete from tracking`);
  await page.goto(`${url}#/coverage`);
  await see('No symbols yet');
  await press('All stored');
  await see('missing in 1 of 10,000 symbols');
  const selected = page.locator('.selection a');
  expect(await selected.textContent()).toBe('S17777');

  const map = page.getByRole('application');
  await map.press('PageDown');
  await map.press('PageDown');
  await expect.poll(() => selected.textContent(), PATIENTLY).toBe('S10049');
  await map.press('n');
  await expect.poll(() => selected.textContent(), PATIENTLY).toBe('S17777');
  await page.getByRole('searchbox').fill('s19999');
  await map.press('ArrowDown');
  await expect.poll(() => selected.textContent(), PATIENTLY).toBe('S19999');
  expect(complaints).toEqual([]);
});

test('it asks for the token, and shows an outage in place of an old verdict', async () => {
  const { page, url, see, press } = await openDashboard({
    env: { BARKEEP_API_TOKEN: 'a-long-enough-secret-token' },
  });
  await page.goto(url);
  await page.getByLabel('BARKEEP_API_TOKEN').fill('wrong');
  await press('Open');
  await see('That token was refused.');
  await page.getByLabel('BARKEEP_API_TOKEN').fill('a-long-enough-secret-token');
  await press('Open');
  await see('Some of your data is missing or looks wrong.');

  await page.context().setOffline(true);
  await see('Barkeep does not answer');
  await expect.poll(() => page.locator('.verdict').count(), PATIENTLY).toBe(0);
});
