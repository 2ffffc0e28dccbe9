import pg from 'pg';
import { describe, expect, test } from 'vitest';
import { FetchedBatch } from '../../src/ingest/check/fetched-batch.js';
import type { Progress } from '../../src/ingest/contract.js';
import { load } from '../../src/ingest/load/load.js';
import { horizonsOf } from '../../src/ingest/plan/horizon.js';
import { createCalendars } from '../../src/market/calendar.js';
import { LARGE_CAPS } from '../../src/market/large-caps.js';
import { checkHealth } from '../../src/runtime/health.js';
import { LOCKS } from '../../src/store/database.js';
import { requireSymbol } from '../../src/symbols/resolve.js';
import { type Barkeep, NO_ALPACA, POLYGON_ONLY, startBarkeep } from '../support/barkeep.js';
import { saveHistory } from '../support/histories.js';
import { soon } from '../support/soon.js';

const Q1 = { from: '2025-01-02', to: '2025-03-31' };
const WEEK = { from: '2025-03-10', to: '2025-03-14' };
const TWENTY = LARGE_CAPS.slice(0, 20);
/** Dividends, and twice a list of splits that is empty. */
const ACTION_REQUESTS = 3;

describe('when a source falls short', () => {
  test('with Polygon down its breaker opens, the next source fills in, and the summary says so', async () => {
    const barkeep = await startBarkeep();
    barkeep.sandbox.inject({ provider: 'polygon', kind: 'status', status: 503 });
    const summary = await barkeep.backfill({ symbols: TWENTY, ...Q1 });
    expect(summary).toMatchObject({ status: 'complete', bars: { added: 1200 } });
    expect(summary.notes.join('\n')).toMatch(/polygon failed: .*503[\s\S]*alpaca filled in 1,200 bars/);
    expect(barkeep.takeRequests('polygon')).toHaveLength(5);
    expect(await barkeep.bars('AAPL')).toEqual(barkeep.truth('AAPL', Q1.from, Q1.to, 'alpaca'));
    expect((await checkHealth(barkeep.app)).providers.polygon).toMatchObject({ status: 'degraded' });
    expect(
      await barkeep.sql(
        `select data_source, status from symbol_data_status where symbol = 'AAPL' and date = '2025-02-03' order by 1`,
      ),
    ).toEqual([
      { data_source: 'alpaca', status: 'success' },
      { data_source: 'polygon', status: 'failed' },
    ]);
  });

  test('a named source is used alone, and a refused key is asked once and written nowhere', async () => {
    const key = 'a-key-that-must-not-leak';
    const barkeep = await startBarkeep({ env: { POLYGON_API_KEY: key } });
    const handle = await barkeep.start('backfill', { symbols: TWENTY, ...Q1, source: 'polygon' });
    const summary = await handle.result();
    expect(summary).toMatchObject({ status: 'incomplete', failed: 20, requests: 1 });
    expect(summary.failures[19].reason).toContain('POLYGON_API_KEY');
    const stored = await barkeep.sql(`select schema_to_xml('data_ingestion', true, false, '')::text as text`);
    const history = (await saveHistory('backfill-halted', handle)).events?.map((event) =>
      JSON.stringify(event, decodePayload),
    );
    expect(history?.join()).toContain('POLYGON_API_KEY');
    expect([stored[0]?.text, history, barkeep.logs].join()).not.toContain(key);
  });

  test.each([
    ['is configured', { POLYGON_HISTORY_YEARS: '2' }],
    ['cuts the reply short without a word', {}],
  ])("the next source takes over where Polygon's plan ends, when that %s", async (_, env) => {
    const barkeep = await startBarkeep({ env, sandbox: { polygonHistoryYears: 2 } });
    const summary = await barkeep.backfill({ symbols: ['AAPL'], from: '2023-09-01', to: '2023-11-30' });
    expect(summary.status).toBe('complete');
    expect(summary.notes.join()).toContain('alpaca filled in 30 bars');
    expect(await barkeep.bars('AAPL')).toEqual([
      ...barkeep.truth('AAPL', '2023-09-01', '2023-10-15', 'alpaca'),
      ...barkeep.truth('AAPL', '2023-10-16', '2023-11-30'),
    ]);
  });

  test('a provider can be switched off in SQL without a restart', async () => {
    const barkeep = await startBarkeep();
    await barkeep.sql(`update provider_config set is_active = false where provider_name = 'polygon'`);
    const summary = await barkeep.backfill({ symbols: ['AAPL'], ...WEEK });
    expect(summary.notes).toContain('polygon is switched off in provider_config.');
    expect(summary.sources.map(({ source }) => source)).toEqual(['alpaca']);
  });

  test('an empty trading day is asked for again, and stays missing until it is filled', async () => {
    const barkeep = await startBarkeep({ env: POLYGON_ONLY });
    barkeep.sandbox.inject({ path: /2025-03-11\?/, kind: 'empty', times: 1 });
    const lift = barkeep.sandbox.inject({ path: /2025-03-13\?/, kind: 'empty' });
    const summary = await barkeep.backfill({ all: true, ...WEEK });
    expect(summary.failures).toEqual([
      { symbol: 'the whole market', missing: '2025-03-13', reason: 'polygon: returned no bars' },
    ]);
    expect((await barkeep.read('AAPL')).warnings).toEqual(['AAPL has not been fetched for 2025-03-13.']);
    lift();
    barkeep.takeRequests();
    expect(await barkeep.backfill({ all: true, ...WEEK })).toMatchObject({ status: 'complete' });
    expect(barkeep.takeRequests()).toEqual([expect.stringContaining('2025-03-13')]);
    expect(await barkeep.bars('AAPL')).toEqual(barkeep.truth('AAPL', WEEK.from, WEEK.to));
  });

  test('providers that answer with nothing earn no coverage, unless the symbol is known to have gone quiet', async () => {
    const barkeep = await startBarkeep();
    await barkeep.backfill({ symbols: ['AAPL', 'GONE'], from: '2025-03-03', to: '2025-03-31' });
    const lift = barkeep.sandbox.inject({ kind: 'empty' });
    const april = { symbols: ['AAPL', 'GONE'], from: '2025-04-01', to: '2025-04-30' };
    expect((await barkeep.backfill(april)).failures).toMatchObject([
      { symbol: 'AAPL', missing: '2025-04-01 to 2025-04-30' },
    ]);
    lift();
    expect(await barkeep.backfill(april)).toMatchObject({ status: 'complete', bars: { added: 21 } });
  });

  test.each(['polygon', 'alpaca'])('an empty list of splits from %s is asked for again', async (source) => {
    const barkeep = await startBarkeep();
    barkeep.sandbox.inject({ path: /split/, kind: 'empty', times: 1 });
    await barkeep.backfill({ symbols: ['NVDA'], from: '2024-06-07', to: '2024-06-10', source });
    expect(await barkeep.sql(`select value from corporate_actions where kind = 'split'`)).toEqual([
      { value: 10 },
    ]);
  });

  test('a split lost to two empty replies shows as a warning, and a forced run both brings and withdraws it', async () => {
    const barkeep = await startBarkeep({ env: POLYGON_ONLY });
    const input = { symbols: ['NVDA'], from: '2024-06-06', to: '2024-06-11', force: true };
    for (const glitch of [true, false, true]) {
      if (glitch) barkeep.sandbox.inject({ path: /splits/, kind: 'empty', times: 2 });
      await barkeep.backfill(input);
      expect((await barkeep.read('NVDA')).warnings).toEqual(
        glitch ? [expect.stringContaining('jumps on 2024-06-10')] : [],
      );
    }
  });

  test("Alpaca's list earns the market no coverage from empty replies, and never keeps Polygon from sweeping", async () => {
    const barkeep = await startBarkeep();
    const lift = barkeep.sandbox.inject({ path: /stocks\/bars/, kind: 'empty' });
    const input = { all: true, ...WEEK, source: 'alpaca' };
    expect(await barkeep.backfill(input)).toMatchObject({ status: 'incomplete' });
    lift();
    expect(await barkeep.backfill(input)).toMatchObject({
      status: 'complete',
      notes: [expect.stringContaining('delisted')],
    });
    await barkeep.backfill({ all: true, ...WEEK });
    expect(await barkeep.bars('GONE')).toEqual(barkeep.truth('GONE', WEEK.from, WEEK.to));
  });

  test('splits that could not be fetched leave the run incomplete and the read with a warning', async () => {
    const barkeep = await startBarkeep({ env: { ...POLYGON_ONLY, DATA_INGESTION_MAX_RETRIES: '0' } });
    const input = { symbols: ['NVDA'], from: '2024-06-06', to: '2024-06-11' };
    barkeep.sandbox.inject({ path: /splits/, kind: 'html', times: 1 });
    expect((await barkeep.backfill(input)).failures).toMatchObject([
      { missing: expect.stringContaining('splits and dividends') },
    ]);
    expect((await barkeep.read('NVDA')).warnings).toEqual([
      expect.stringContaining('adjusted prices may be wrong'),
      expect.stringContaining('jumps on 2024-06-10'),
    ]);
    expect(await barkeep.backfill(input)).toMatchObject({ status: 'complete', requests: 3 });
    expect((await barkeep.read('NVDA')).warnings).toEqual([]);
  });
});

describe('bad rows', () => {
  type Body = { results: Record<string, unknown>[]; resultsCount: number };

  test('go to quarantine while their neighbours load; odd ones load; the later duplicate wins', async () => {
    const barkeep = await startBarkeep({ env: NO_ALPACA });
    barkeep.sandbox.inject({
      path: /aggs/,
      kind: 'rewrite',
      rewrite(body: Body) {
        const [monday, tuesday, wednesday, thursday, friday] = body.results;
        const results = [
          { ...monday, v: 0 },
          { ...tuesday, c: null },
          { ...wednesday, o: Number(wednesday?.h) + 0.01 },
          { ...thursday, v: 1 },
          { ...friday, o: 0.0001, l: 0.0001, h: 242_695_146, v: 1234.56 },
          { ...thursday, v: 2 },
        ];
        return { ...body, results, resultsCount: results.length };
      },
    });
    const alone = await barkeep.backfill({ symbols: ['AAPL'], ...WEEK, source: 'polygon' });
    expect(alone).toMatchObject({ status: 'incomplete', bars: { added: 4, quarantined: 1 } });
    expect(alone.failures).toMatchObject([
      { missing: '2025-03-11', reason: expect.stringContaining('close is missing') },
    ]);
    expect(await barkeep.bars('AAPL')).toMatchObject([
      { volume: 0 },
      { date: '2025-03-12' },
      { volume: 2 },
      { low: 0.0001, high: 242_695_146, volume: 1234.56 },
    ]);
    expect(await barkeep.sql('select symbol, session, reason from quarantine')).toEqual([
      { symbol: 'AAPL', session: '2025-03-11', reason: 'close is missing' },
    ]);
  });

  test.each([
    [{ l: 0 }, 'low is 0'],
    [{ t: null }, 'no readable time'],
  ])('in a whole-market day are filled from the next source, and kept once: %j', async (fault, reason) => {
    const barkeep = await startBarkeep();
    barkeep.sandbox.inject({
      path: /grouped.*03-12/,
      kind: 'rewrite',
      rewrite: (body: Body) => ({
        ...body,
        results: body.results.map((row) => (row.T === 'MSFT' ? { ...row, ...fault } : row)),
      }),
    });
    expect(await barkeep.backfill({ all: true, ...WEEK })).toMatchObject({
      status: 'complete',
      bars: { quarantined: 1 },
    });
    expect((await barkeep.bars('MSFT')).map(({ source }) => source)).toEqual([
      'polygon',
      'polygon',
      'alpaca',
      'polygon',
      'polygon',
    ]);
    await barkeep.backfill({ all: true, ...WEEK, force: true });
    expect(await barkeep.sql('select symbol, reason from quarantine')).toEqual([{ symbol: 'MSFT', reason }]);
  });
});

describe('interruptions', () => {
  test('a cancel stops the request in flight, and the next run asks only for the rest', async () => {
    const barkeep = await startBarkeep({ env: POLYGON_ONLY });
    const lift = barkeep.sandbox.inject({ kind: 'hang', after: 8 });
    const handle = await barkeep.start('backfill', { symbols: TWENTY, ...Q1 });
    await soon(() => expect(barkeep.sandbox.requests).toHaveLength(9));
    expect(await handle.query<Progress>('progress')).toMatchObject({
      step: 'bars from polygon',
      done: 0,
      total: 1,
    });
    await handle.cancel();
    await expect(handle.result()).rejects.toMatchObject({ cause: { name: 'CancelledFailure' } });
    await saveHistory('backfill-cancelled', handle);
    lift();
    expect(await barkeep.backfill({ symbols: TWENTY, ...Q1 })).toMatchObject({
      status: 'complete',
      requests: 12 + ACTION_REQUESTS,
    });
    expect(await barkeep.sql('select count(*) from market_data')).toEqual([{ count: 1200 }]);
  });

  test('the worker survives the loss of its Postgres connections', async () => {
    const barkeep = await startBarkeep({ env: POLYGON_ONLY });
    barkeep.sandbox.inject({ kind: 'delay', ms: 10 });
    const handle = await barkeep.start('backfill', {
      symbols: LARGE_CAPS,
      from: '2024-10-01',
      to: '2025-03-31',
    });
    // Not from the worker's pool, which may hand out a connection that has just been ended.
    const admin = new pg.Client(barkeep.env.DATABASE_URL);
    await admin.connect();
    for (const requests of [10, 75]) {
      await soon(() => expect(barkeep.sandbox.requests.length).toBeGreaterThan(requests));
      await admin.query(
        'select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()',
      );
    }
    await admin.end();
    expect(await handle.result()).toMatchObject({ status: 'complete' });
    expect(await barkeep.sql('select count(*) from market_data')).toEqual([{ count: 12_400 }]);
    await soon(async () => expect((await checkHealth(barkeep.app)).checks.workers.reason).toBe('1 running'));
  });

  test('a reply that was held up replaces nothing that was asked for after it', async () => {
    const barkeep = await startBarkeep({ env: POLYGON_ONLY });
    const days = { from: '2025-03-10', to: '2025-03-10' };
    await barkeep.backfill({ symbols: ['AAPL'], ...days });
    const aapl = await requireSymbol(barkeep.app.database.db, 'AAPL');
    const [run] = await barkeep.sql('select id from runs');
    const horizons = horizonsOf(
      { type: 'backfill', startedAt: barkeep.now(), range: days, timeframe: '1d' },
      createCalendars(),
    );
    async function store(askedAt: number, value: number, splits: Record<string, number>) {
      const batch = new FetchedBatch('polygon', '1d', horizons);
      const fetch = batch.fetches.push({ request: 'held up', httpRequests: 1, askedAt }) - 1;
      const bar = {
        date: days.from,
        time: null,
        open: value,
        high: value,
        low: value,
        close: value,
        volume: 1,
      };
      batch.of(aapl).keep([batch.bars.add(bar, fetch)]);
      batch.of(aapl, 'actions').markCovered([days]);
      const actions = Object.entries(splits).map(([exDate, ratio]) => ({
        kind: 'split' as const,
        exDate,
        value: ratio,
        currency: null,
      }));
      batch.actions.set('AAPL', {
        instrumentId: aapl.id,
        fetch,
        actions,
        exhaustive: { split: [WEEK], dividend: [] },
      });
      await load(barkeep.app, { id: String(run?.id) }, batch);
      return barkeep.sql(`
        select close, array(select value from corporate_actions where kind = 'split' and replaced_by is null) as splits
        from market_data`);
    }
    barkeep.setClock('2025-10-16T00:00Z');
    const now = barkeep.now();
    const [split, moved] = [{ '2025-03-10': 2 }, { '2025-03-11': 2 }];
    expect(await store(now - 2000, 20, split)).toEqual([{ close: 20, splits: [2] }]);
    expect(await store(now - 3000, 10, split)).toEqual([{ close: 20, splits: [2] }]);
    for (const stale of [{}, moved])
      await expect(store(now - 3000, 10, stale)).rejects.toThrow('stored first');
    expect(await store(now - 1000, 30, {})).toEqual([{ close: 30, splits: [] }]);
    await expect(store(now - 1500, 10, split)).rejects.toThrow('stored first');
    // A clock that was once far ahead holds up no later correction.
    await store(now + 1e10, 40, split);
    expect(await store(now, 50, { '2025-03-11': 3 })).toEqual([{ close: 50, splits: [3] }]);
  });

  test('runs that each find a month new, and write to it at once, both get their bars in', async () => {
    const barkeep = await startBarkeep({ env: POLYGON_ONLY });
    const blocker = await barkeep.app.database.connect();
    await blocker.query('select pg_advisory_lock($1, id) from sources', [LOCKS.load]);
    const runs = Promise.all(
      ['AAPL', 'MSFT'].map((symbol) => barkeep.backfill({ symbols: [symbol], ...WEEK })),
    );
    const waiting = `select from pg_locks join pg_database d on d.oid = database where not granted and datname = current_database()`;
    await soon(async () => expect(await barkeep.sql(waiting)).toHaveLength(2));
    blocker.release(true);
    expect(await runs).toMatchObject(Array(2).fill({ status: 'complete', bars: { added: 5 } }));
    expect(barkeep.takeRequests().filter((path) => path.includes('/range/'))).toHaveLength(2);
  });

  test('overlapping runs store each bar once', async () => {
    const barkeep = await startBarkeep({ env: POLYGON_ONLY });
    const runs = await Promise.all([1, 2, 3].map(() => barkeep.backfill({ all: true, ...WEEK })));
    expect(runs.map(({ status }) => status)).toEqual(['complete', 'complete', 'complete']);
    const total = 5 * barkeep.sandbox.market.tickers(WEEK.from).length;
    expect(runs.reduce((sum, { bars }) => sum + bars.added, 0)).toBe(total);
    expect(await barkeep.sql('select count(*) from market_data')).toEqual([{ count: total }]);
  });
});

test('a job of many batches goes on in a new history, where it left off', async () => {
  // So low a quota makes each request a batch, and so short a window lets them through.
  const env = { ...POLYGON_ONLY, POLYGON_RATE_LIMIT_PER_MINUTE: '4' };
  const barkeep = await startBarkeep({ env, timing: { windowMs: 1, marginMs: 0, pollMs: 2 } });
  const handle = await barkeep.start('backfill', { all: true, from: '2024-01-01', to: '2024-05-31' });
  expect(await handle.result()).toMatchObject({ status: 'complete' });
  const { workflow } = await barkeep.app.temporal();
  const first = await saveHistory(
    'backfill-continues',
    workflow.getHandle(handle.workflowId, handle.firstExecutionRunId),
  );
  expect(first.events?.at(-1)?.workflowExecutionContinuedAsNewEventAttributes).toBeTruthy();
  expect(first.events?.length).toBeLessThan(1000);
  await saveHistory('backfill-continued', handle);
  const days = barkeep.takeRequests().filter((path) => path.includes('grouped'));
  expect([days.length, new Set(days).size]).toEqual([105, 105]);
}, 180_000);

describe('sharing a quota', () => {
  // No request leaves this window during a test, so there is room for more only when the test raises the limit.
  const timing = { windowMs: 600_000, pollMs: 20 };
  const LINE = 'rate_limit:polygon:line';
  const raiseLimit = ({ sql }: Barkeep, limit: number) =>
    sql(`update provider_config set rate_limit_per_minute = $1 where provider_name = 'polygon'`, limit);

  test('two workers with one key spend its quota between them, and no more', async () => {
    const barkeep = await startBarkeep({
      env: { ...POLYGON_ONLY, POLYGON_RATE_LIMIT_PER_MINUTE: '8' },
      timing,
    });
    await barkeep.addWorker();
    const handle = await barkeep.start('backfill', { symbols: LARGE_CAPS.slice(0, 30), ...Q1 });
    await soon(async () => {
      expect(barkeep.sandbox.requests.length).toBeGreaterThanOrEqual(8);
      expect(await barkeep.app.redis?.zcard(LINE)).toBe(2);
    });
    expect(barkeep.sandbox.requests).toHaveLength(8);
    await raiseLimit(barkeep, 30 + ACTION_REQUESTS);
    expect(await handle.result()).toMatchObject({ status: 'complete', requests: 30 + ACTION_REQUESTS });
  });

  test('a backfill that waits for Polygon holds up neither Yahoo nor the daily run', async () => {
    const barkeep = await startBarkeep({ env: { POLYGON_RATE_LIMIT_PER_MINUTE: '4' }, timing });
    const { app, sandbox } = barkeep;
    await barkeep.start('backfill', { symbols: LARGE_CAPS, from: '2024-01-01', to: '2024-12-31' });
    await soon(() => expect(sandbox.requests).toHaveLength(4));
    expect(await barkeep.backfill({ symbols: ['TINY'], ...WEEK, source: 'yahoo' })).toMatchObject({
      status: 'complete',
    });
    expect(barkeep.takeRequests('polygon')).toHaveLength(4);

    // Two sessions, and twice each list of actions, as both are empty.
    const daily = await barkeep.start('dailyEod', { symbols: ['THIN', 'FRAC', 'TWIN'] });
    for (let sent = 1; sent <= 6; sent++) {
      await soon(async () => expect(await app.redis?.zcount(LINE, '-inf', 0)).toBe(1));
      await raiseLimit(barkeep, 4 + sent);
      await soon(() => expect(sandbox.requests).toHaveLength(sent));
    }
    expect(await daily.result()).toMatchObject({ status: 'complete', sources: { 0: { requests: 6 } } });
    expect(barkeep.takeRequests().filter((path) => path.includes('2024'))).toEqual([]);
  });
});

function decodePayload(key: string, value: unknown) {
  return key === 'data' && typeof value === 'string' ? Buffer.from(value, 'base64').toString() : value;
}
