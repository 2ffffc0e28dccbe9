import { expect, test, vi } from 'vitest';
import { Barkeep } from '../../../src/client/index.js';
import { MAX_STREAMS } from '../../../src/http/event-stream.js';
import { liveFeed } from '../../../src/query/live-feed.js';
import { appendEvents } from '../../../src/store/alerts/events.js';
import { lock } from '../../../src/store/database.js';
import { claimUniverse, writeUniverse } from '../../../src/store/symbols/universes.js';
import { apiOf, listen, problem } from '../../http/harness.js';
import { at, liveBarkeep, PATIENT, soon } from '../../live/harness.js';
import { startBarkeep } from '../../support/barkeep.js';
import { UNPACK } from '../../support/bars.js';

async function take<Item>(count: number, items: AsyncIterable<Item>) {
  const taken: Item[] = [];
  for await (const item of items) if (taken.push(item) === count) break;
  return taken;
}

test('a run that is started over HTTP stores what every read then serves', async () => {
  const { app, run, truth, sql, open } = await startBarkeep({ env: { ENABLE_HISTORICAL_BACKFILL: 'false' } });
  const { get, post } = apiOf(app);
  const url = await listen(await open({ BARKEEP_API_TOKEN: 'sesame' }));
  const client = new Barkeep({ url, token: 'sesame' });
  await expect(new Barkeep({ url }).runs()).rejects.toMatchObject({ status: 401 });

  const range = { from: '2024-06-03', to: '2024-06-14' };
  const request = { type: 'backfill', input: range } as const;
  const { id } = await client.startRun(request, 'june');
  await soon(async () =>
    expect(await client.run(id)).toMatchObject({ status: 'completed', result: { status: 'complete' } }),
  );
  expect(await client.startRun(request, 'june')).toMatchObject({ id, status: 'completed' });
  expect(await client.cancelRun(id)).toMatchObject({ status: 'completed' });
  await soon(async () => expect((await get('/v1/runs')).body.runs).toMatchObject([{ id }]));

  const bars = truth('NVDA', range.from, range.to);
  const first = await client.bars('nvda', { adjust: 'raw', limit: 6 });
  const second = await client.bars('nvda', { adjust: 'raw', limit: 6, after: first.next ?? '' });
  expect([...first.bars, ...second.bars]).toEqual(bars);
  expect(second.next).toBeNull();
  const table = await get('/v1/bars/NVDA?adjust=raw&format=csv&from=2024-05-01&limit=1');
  expect(table.body).toBe(`${Object.keys(bars[0] ?? {})}\n${Object.values(bars[0] ?? {})}\n`);
  expect(table.headers).toMatchObject({
    'barkeep-next': range.from,
    'barkeep-warnings': expect.stringContaining('not been fetched'),
  });

  const snapshots = vi.spyOn(app.database, 'preparedSnapshot');
  const crowd = await Promise.all(Array.from({ length: 20 }, () => get('/v1/bars/NVDA?adjust=raw')));
  expect(crowd.map(({ body }) => body.bars)).toEqual(Array(20).fill(bars));
  expect(snapshots.mock.calls.length).toBeLessThanOrEqual(2);

  await run('backfill', {
    symbols: ['NVDA'],
    timeframe: '1m',
    source: 'polygon',
    from: '2025-08-01',
    to: '2025-09-15',
  });
  const whole = await client.bars('NVDA', { timeframe: '5m' });
  const paged = [];
  for (let after: string | null | undefined; after !== null; ) {
    const page = await client.bars('NVDA', { timeframe: '5m', limit: 700, after });
    paged.push(...page.bars);
    after = page.next;
  }
  expect(paged.length).toBeGreaterThan(2100);
  expect(paged).toEqual(whole.bars);

  expect((await get('/v1/symbols/NVDA/actions?from=2024-06-10&to=2024-06-10')).body.actions).toMatchObject([
    { kind: 'split', value: 10 },
  ]);
  expect((await get('/v1/symbols/nvda')).body).toMatchObject({ symbol: 'NVDA', status: 'active' });
  await run('fundamentalsSync', { symbols: ['AAPL'] });
  expect((await get('/v1/symbols/AAPL/fundamentals')).body.sections.profile).toContainEqual(
    expect.objectContaining({ item: 'currency', value: 'USD' }),
  );

  await claimUniverse(app.database.db, 'chips');
  await writeUniverse(app.database.db, 'chips', {
    members: new Map([['NVDA', [range]]]),
    known: [range],
    unanchored: [],
  });
  expect((await get('/v1/universes')).body.universes).toMatchObject([{ name: 'chips', everMembers: 1 }]);
  expect((await get('/v1/universes/chips?on=2024-06-04')).body.members).toEqual([
    { ticker: 'NVDA', ...range },
  ]);

  await sql(
    `${UNPACK} update daily_rows set close = close * 3, high = high * 3 where session = '2024-06-05'`,
  );
  await run('qualityCheck', { ...range, mend: false });
  const [finding] = (await get('/v1/findings?symbol=AAPL&from=2024-06-05&to=2024-06-05')).body.findings;
  expect((await post(`/v1/findings/${finding.id}/acknowledge`, { reason: 'seen' })).body.note).toBe('seen');
  expect(await client.findings({ status: 'acknowledged' })).toMatchObject({
    total: 1,
    findings: [{ id: finding.id }],
  });
  expect((await post(`/v1/findings/${finding.id}/reopen`)).body.status).toBe('open');
});

test('the account, its history and its orders keep their digits', async () => {
  const { app, run, sql } = await startBarkeep({ env: { ENABLE_HISTORICAL_BACKFILL: 'false' } });
  const { get } = apiOf(app);
  expect(await get('/v1/account')).toMatchObject(problem(404, 'barkeep account --refresh'));
  await run('orderMonitor');
  await run('accountMonitor');
  const [{ equity } = {}] = await sql('select equity from accounts');
  expect((await get('/v1/account')).body).toMatchObject({ equity });
  expect((await get('/v1/account/history')).body.snapshots).toMatchObject([{ equity }]);
  const orders = await sql(
    'select order_id as "orderId" from orders order by submitted_at desc, order_id desc',
  );
  expect((await get('/v1/orders?limit=1')).body).toMatchObject({
    orders: orders.slice(0, 1),
    total: orders.length,
  });
});

test('a run shows its progress, can be cancelled, and tells why it failed', async () => {
  const { app, sandbox, start } = await startBarkeep();
  const client = new Barkeep({ url: await listen(app) });
  sandbox.inject({ provider: 'polygon', kind: 'status', status: 429 });
  const { id } = await client.startRun({ type: 'backfill', input: { source: 'polygon' } });
  await soon(async () => expect((await client.run(id)).progress).toMatchObject({ done: 0 }));
  await client.cancelRun(id);
  await soon(async () => expect((await client.run(id)).status).toBe('cancelled'));

  const { workflowId } = await start('backfill', { form: '2025-01-02' });
  await soon(async () => expect((await client.run(workflowId)).error).toContain('no field "form"'));
});

test('events resume from an id, and across a restart of the server', async () => {
  const { app, open, sql } = await startBarkeep({ worker: false });
  const append = (...messages: string[]) =>
    appendEvents(
      app.database.db,
      messages.map((message) => ({ type: 'test', message })),
    );
  const serving = await open();
  const url = await listen(serving);
  const client = new Barkeep({ url });
  const backlog = Array.from({ length: 2500 }, (_, number) => String(number));
  await append(...backlog);
  expect((await take(2500, client.events({ after: '0' }))).map(({ data }) => data.message)).toEqual(backlog);

  const { body } = await fetch(`${url}/v1/events?after=0`, { headers: { 'last-event-id': '2499' } });
  const [opening] = await take(1, body ?? new ReadableStream());
  expect(Buffer.from(opening).toString()).toMatch(/^event: ready\nid: 2499\n/);

  const events = client.events({ after: '2499' });
  expect((await events.next()).value.id).toBe('2500');
  // Opened first, so that the port is free for no longer than it must be.
  const successor = await open();
  await serving.close();
  await listen(successor, Number(new URL(url).port));
  await append('while away');
  expect(await take(1, events)).toMatchObject([{ data: { message: 'while away' } }]);

  await sql('delete from events where sequence < 100');
  await expect(client.events({ after: '5' }).next()).rejects.toThrow('no longer kept');
  await expect(client.events({ after: '9999' }).next()).rejects.toThrow('later than anything');
});

test('live bars and their corrections resume from an id, and wait for a load that commits late', async () => {
  const live = await liveBarkeep({ BARKEEP_STREAM: 'alpaca', ALPACA_STREAM_FEED: 'sip' });
  const { app, sandbox } = live;
  const client = new Barkeep({ url: await listen(app) });
  await live.stream(PATIENT);
  await live.subscribed();
  const feed = await liveFeed(app.database.db, app.now, ['AAPL'], undefined);
  async function trade(T: string, c: number) {
    const bar = { T, t: new Date(at('09:39:00')), o: 2, h: 3, l: 1, c, v: 10 };
    sandbox.sockets.send('alpaca', [
      { ...bar, S: 'AAPL' },
      { ...bar, S: 'MSFT' },
    ]);
    await soon(async () => expect((await live.minutes('AAPL')).at(-1)?.close).toBe(c));
  }
  await trade('b', 2.5);
  await trade('u', 2.75);

  const both = await take(2, client.liveBars(['aapl'], { after: feed.opening.id }));
  expect(both).toMatchObject([
    { data: { symbol: 'AAPL', close: 2.5 } },
    { data: { symbol: 'AAPL', close: 2.75 } },
  ]);
  expect(await take(1, client.liveBars(['AAPL'], { after: both[0]?.id }))).toEqual(both.slice(1));

  const { page } = await app.database.transaction(async ({ db }) => {
    await lock(db, 'load', 1, true);
    const page = feed.next();
    expect(await Promise.race([page, live.sql('select pg_sleep(0.3)').then(() => 'waits')])).toBe('waits');
    return { page };
  });
  expect(await page).toHaveLength(2);
  expect(await feed.next()).toEqual([]);
});

test('streams are limited in number, refuse bad input, and read no faster than their client', async () => {
  const { app, sql } = await startBarkeep({ worker: false });
  const { get, post } = apiOf(app);
  const url = await listen(app);
  for (const [path, id, status, detail] of [
    ['/v1/events', 'x', 400, 'whole number'],
    ['/v1/live/bars?symbols=AAPL', '9999999999-0-0', 400, 'must be the id'],
    ['/v1/live/bars?symbols=AAPL', '1999999999-0-0', 400, 'later than anything'],
    ['/v1/live/bars?symbols=AAPL,', '0-0-0', 400, 'not a ticker'],
    ['/v1/live/bars?symbols=ZZZZ', '0-0-0', 404, 'ZZZZ'],
  ] as const) {
    expect(await get(path, { 'last-event-id': id })).toMatchObject(problem(status, detail));
  }
  expect(await post('/v1/runs', { type: 'x'.repeat(2 ** 20) })).toMatchObject(problem(413, 'too large'));
  expect(await get(`/v1/bars/${'A'.repeat(2000)}`)).toMatchObject(problem(414, 'max param length'));
  expect(await (await fetch(`${url}/v1/symbols?q=${'a'.repeat(20_000)}`)).json()).toMatchObject({
    status: 431,
  });

  const streams = await Promise.all(Array.from({ length: MAX_STREAMS }, () => fetch(`${url}/v1/events`)));
  expect(await get('/v1/events')).toMatchObject(problem(503, 'streams are open'));
  await Promise.all(streams.map(({ body }) => body?.cancel()));
  await sql(
    `insert into events (type, message, data) select 'test', repeat('x', 1000), '{}' from generate_series(1, 50000)`,
  );

  const statements = vi.spyOn(app.database.db.getExecutor(), 'executeQuery');
  const furthestRead = () =>
    Math.max(...statements.mock.calls.map(([{ parameters }]) => Number(parameters[0] ?? 0)));
  const stalled = await fetch(`${url}/v1/events?after=0`);
  expect(stalled.status).toBe(200);
  await soon(() => expect(furthestRead()).toBeGreaterThan(0));
  // Time enough to read them all, if nothing held it back.
  await sql('select pg_sleep(3)');
  expect(furthestRead()).toBeLessThan(20_000);
  await stalled.body?.cancel();
});
