// Replies, holders and clocks that would leave a session wrong while it looks whole.
import { expect, test } from 'vitest';
import { at, SESSION, soon } from './harness.js';
import { nanos, tickBarkeep } from './tick-harness.js';

const POLYGON = { BARKEEP_STREAM_TRADES: 'AAPL', BARKEEP_STREAM_TICK_SOURCE: 'polygon' };
const first = (count: number) => (body: { results: unknown[] }) => ({
  ...body,
  next_url: undefined,
  results: body.results.slice(0, count),
});

async function streamingUntil(clock: string, ...given: Parameters<typeof tickBarkeep>) {
  const live = await tickBarkeep(...given);
  await live.stream();
  await live.listening('trades');
  live.setClock(at(clock));
  await live.filled();
  await live.hasAll('trades', 'AAPL', clock);
  return live;
}

test('a backfill that is shorter than the stream replaces it only by force', async () => {
  const live = await streamingUntil('23:00:00', POLYGON, { worker: true, now: at('19:00:00') });
  live.sandbox.inject({ kind: 'rewrite', path: /v3\/trades/, rewrite: first(100) });
  const job = { symbols: ['AAPL'], from: SESSION, to: SESSION, timeframe: 'trades', source: 'polygon' };
  expect(await live.backfill(job)).toMatchObject({
    status: 'incomplete',
    failures: [{ reason: expect.stringMatching(/returned 100 trades after [\d,]+ before/) }],
  });
  await live.hasAll('trades', 'AAPL', '23:00:00');
  expect(await live.backfill({ ...job, force: true })).toMatchObject({ status: 'complete' });
  expect(await live.sql('select from trade_ticks')).toHaveLength(100);
});

test('a gap outlasts failures, a "not found" and a reply that lags', async () => {
  const live = await streamingUntil('09:45:00', POLYGON, { sandbox: { ticksPerMinute: 60 } });
  const { sandbox, sql } = live;
  const mend = sandbox.sockets.cut();
  live.setClock(at('09:50:00'));
  mend();
  await live.listening('trades', '09:50:00');
  live.setClock(at('09:50:50'));
  await soon(async () =>
    expect(await sql('select from trade_ticks where time_ns > $1', String(nanos('09:50:40')))).not.toEqual(
      [],
    ),
  );
  await soon(async () => expect(await live.gaps()).toHaveLength(1));
  await sql('update live_gaps set attempts = 5');

  const body = { status: 'NOT_FOUND', message: 'Not found' };
  sandbox.inject({ kind: 'status', status: 404, body, path: /trades/, times: 1 });
  sandbox.inject({ kind: 'rewrite', path: /trades/, after: 1, times: 1, rewrite: first(60) });
  live.takeRequests();
  live.setClock(at('09:53:00'));
  await live.filled();
  expect(live.takeRequests()).toHaveLength(3);
  await live.hasAll('trades', 'AAPL', '09:53:00');
});

test('a holder adds no ticks once another has subscribed', async () => {
  const live = await streamingUntil('09:42:00', POLYGON);
  await live.sql('update live_progress set run_id = gen_random_uuid()');
  live.setClock(at('09:44:00'));
  await soon(() => expect(live.logs.join()).toContain('Another process has taken over.'));
  await live.listening('trades', '09:44:00');
  live.setClock(at('09:46:00'));
  await live.filled();
  await live.hasAll('trades', 'AAPL', '09:46:00');
});

test('a process with other settings says what the holder lacks', async () => {
  const live = await streamingUntil('09:42:00', POLYGON);
  await live.stream({}, { BARKEEP_STREAM_QUOTES: 'MSFT' });
  await soon(() => expect(live.logs.join()).toContain('holds the stream, without the quotes of MSFT.'));
});

test('a symbol whose ticker has ended is a trouble', async () => {
  const live = await streamingUntil('09:42:00', { ...POLYGON, BARKEEP_STREAM_TRADES: 'AAPL,MSFT' });
  await live.sql(`update tickers set valid_to = '2025-10-01' where ticker = 'MSFT'`);
  await soon(async () =>
    expect(await live.troubles()).toEqual([
      { key: 'stream:polygon:trades', message: expect.stringContaining('no ticker today for MSFT') },
    ]),
  );
});

test('a read names the open gaps, and builds no bar across one or ahead of the stream', async () => {
  const live = await tickBarkeep({ ALPACA_STREAM_FEED: 'sip', BARKEEP_STREAM_TRADES: 'AAPL' });
  await live.stream();
  await live.listening('trades');
  live.setClock(at('09:45:30'));
  await soon(async () =>
    expect(await live.sql(`select from live_progress where reached > $1`, at('09:45:00'))).toHaveLength(1),
  );
  expect(await live.read('AAPL', { timeframe: '1d', fromTrades: true })).toMatchObject({
    bars: [],
    warnings: expect.arrayContaining([
      expect.stringMatching(/still to fetch the trades of AAPL from .* to 2025-10-15T13:4/),
      expect.stringContaining('has 1 bar left out'),
    ]),
  });
  const minutes = await live.bars('AAPL', { timeframe: '1m', fromTrades: true, hours: 'regular' });
  const whole = live.trueMinutes('AAPL', 400, 'alpaca');
  expect(whole).toEqual(expect.arrayContaining(minutes));
  expect(minutes.map(({ time }) => time)).toContain('2025-10-15T13:44:00.000Z');
});

test('a late trade that REST lacks is told of, and a flood of unusable ones leaves a sample', async () => {
  const { sandbox, sql, logs } = await streamingUntil('09:42:00', POLYGON);
  const trade = { ev: 'T', sym: 'AAPL', i: '1', x: 4, p: 8.5, s: 3, t: Date.parse(at('03:00:00')) };
  sandbox.sockets.send('polygon', [trade]);
  await soon(async () =>
    expect(await sql(`select message from events where type = 'stream.gap-empty'`)).toEqual([
      { message: 'polygon returned no trades of AAPL from 2025-10-15T07:00:00.000Z, though it streamed 1.' },
    ]),
  );
  sandbox.sockets.send('polygon', Array(1500).fill({ ...trade, p: -1 }));
  await soon(() => expect(logs.join()).toContain('Over 1,000 ticks were unusable'));
  expect(await sql('select distinct reason from quarantine')).toEqual([{ reason: 'price is unusable' }]);
});
