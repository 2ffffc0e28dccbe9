import { expect, onTestFinished, test } from 'vitest';
import { saveProgress } from '../../src/store/live/gaps.js';
import { track } from '../../src/symbols/tracked.js';
import { at, liveBarkeep, PATIENT, soon } from './harness.js';

test('bad bars go to quarantine, good ones to Redis, and an overflow or a new symbol is fetched', async () => {
  const live = await liveBarkeep({ BARKEEP_STREAM: 'alpaca', ALPACA_STREAM_FEED: 'sip' });
  const { app, sandbox, sql } = live;
  const notices: string[] = [];
  const listener = app.redis?.duplicate({
    lazyConnect: false,
    enableOfflineQueue: true,
    commandTimeout: undefined,
  });
  onTestFinished(() => listener?.disconnect());
  await listener
    ?.on('message', (_, text) => notices.push(text))
    .subscribe(`${app.config.redisPrefix}data:live`);
  await live.stream({ ...PATIENT, bufferSize: 20 });
  await live.subscribed();
  // What is left is the gap that is not due yet.
  await soon(async () => expect(await sql('select from live_gaps')).toHaveLength(1));

  live.setClock(at('09:40:01'));
  const bar = { T: 'b', S: 'AAPL', t: new Date(at('09:39:00')), o: 2, h: 3, l: 1, c: 2.5, v: 2 ** 33 };
  sandbox.sockets.send('alpaca', [
    { ...bar, S: 'MSFT', v: null },
    { ...bar, t: new Date(at('09:40:00')) },
    { ...bar, S: 'no ticker' },
    bar,
  ]);
  await soon(() => expect(notices).toHaveLength(1));
  const time = bar.t.toISOString();
  const stored = {
    symbol: 'AAPL',
    time,
    open: 2,
    high: 3,
    low: 1,
    close: 2.5,
    volume: 2 ** 33,
    source: 'alpaca',
  };
  expect(await live.minutes('AAPL')).toEqual([stored]);
  expect(JSON.parse((await app.redis?.hget('data:latest_bar:AAPL', 'alpaca')) ?? '')).toEqual(stored);
  expect(JSON.parse(notices[0] ?? '')).toEqual({ source: 'alpaca', from: time, to: time, symbols: ['AAPL'] });
  expect((await sql('select reason from quarantine order by 1')).map(({ reason }) => reason)).toEqual([
    '2025-10-15T13:40:00.000Z is not the start of a minute that has just ended',
    'no readable ticker',
    'volume is missing',
  ]);
  // The consolidated feed is not asked for its last 15 minutes.
  expect(live.takeRequests('alpaca')).toHaveLength(1);
  expect((await live.health()).alpaca?.gap?.until).toEqual(new Date(at('09:40:00')));

  await track(app, ['AMZN']);
  await soon(async () =>
    expect(await sql(`select from live_progress where 'AMZN' = any(tickers)`)).toHaveLength(1),
  );
  expect(sandbox.sockets.accepted).toBe(1);
  live.setClock(at('09:50:01'));
  await soon(async () =>
    expect(await sql('select from live_gaps where until = $1', at('09:50:00'))).toHaveLength(1),
  );
  expect(live.logs.join()).toContain('Postgres fell 20 messages behind');
  sandbox.sockets.silence();
  live.setClock(at('10:08:00'));
  await soon(async () => expect(await sql('select from live_gaps')).toEqual([]));
  for (const symbol of ['AAPL', 'AMZN'])
    expect(await live.minutes(symbol)).toEqual(live.trueMinutes(symbol, 20, 'alpaca'));
});

test('silence is noticed only while the market is open', async () => {
  const live = await liveBarkeep({ BARKEEP_STREAM: 'polygon' }, { now: at('08:00:15') });
  const { sockets } = live.sandbox;
  sockets.silence();
  await live.stream();
  await live.subscribed();
  live.setClock(at('09:29:00'));
  await soon(async () => expect((await live.health()).polygon).toMatchObject({ status: 'ok' }));
  expect(sockets.accepted).toBe(1);

  for (const [clock, minutes] of [
    ['09:33:01', 2],
    ['09:37:01', 6],
  ] as const) {
    live.setClock(at(clock));
    await soon(async () =>
      expect(await live.minutes('AAPL')).toEqual(live.trueMinutes('AAPL', minutes, 'polygon')),
    );
  }
  expect(await live.troubles()).toEqual([
    { key: 'stream:polygon:silent', message: expect.stringContaining('though the market is open') },
  ]);
});

test('a refused key or plan is said plainly, once, and without the key', async () => {
  const live = await liveBarkeep(
    { BARKEEP_STREAM: 'alpaca,polygon,orders', ALPACA_SECRET_KEY: 'a-wrong-secret' },
    { sandbox: { freeStreams: true } },
  );
  await live.stream();
  await soon(() => expect(live.sandbox.sockets.accepted).toBeGreaterThan(9));
  await soon(async () => expect(await live.troubles()).toHaveLength(3));
  expect(Object.fromEntries((await live.troubles()).map(({ key, message }) => [key, message]))).toEqual({
    'stream:alpaca:refused': expect.stringContaining('Check ALPACA_API_KEY'),
    'stream:orders:refused': expect.stringContaining('paper or live'),
    'stream:polygon:refused': expect.stringContaining("Your plan doesn't include websocket access"),
  });
  expect(live.logs.join()).not.toMatch(/a-wrong-secret|sandbox-polygon/);
});

test('after weeks away it fetches the last 30 days, and names the backfill for the rest', async () => {
  const live = await liveBarkeep(
    { BARKEEP_STREAM: 'polygon', DATA_INGESTION_ACTIVE_SYMBOLS: 'THIN' },
    { now: at('03:00:00') },
  );
  const { app, sandbox, sql } = live;
  await saveProgress(app.database.db, { source: 'polygon', channel: 'bars' }, crypto.randomUUID(), {
    tickers: ['THIN'],
    reached: Date.parse('2025-09-10T15:00Z'),
  });
  await live.stream(PATIENT);
  await soon(() => expect(sandbox.requests).not.toEqual([]));
  await soon(async () => expect(await sql('select from live_gaps')).toEqual([]));

  const sessions = sandbox.market.bars('THIN', { from: '2025-09-15', to: '2025-10-14' });
  expect((await live.minutes('THIN')).map(({ time }) => Date.parse(time))).toEqual(
    sessions.flatMap(({ date }) => sandbox.market.minuteBars('THIN', date).map(({ time }) => time)),
  );
  expect(await sql(`select message from events where type = 'stream.gap-expired'`)).toEqual([
    { message: expect.stringContaining('--from 2025-09-10 --to 2025-09-14') },
  ]);
});
