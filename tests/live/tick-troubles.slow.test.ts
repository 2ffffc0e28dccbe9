import { EXT_TIMESTAMP, ExtData, encodeTimeSpecToTimestamp } from '@msgpack/msgpack';
import { expect, test } from 'vitest';
import { followSpecStreams } from '../../src/runtime/spec-streams.js';
import { writeSpec } from '../../src/spec/applied.js';
import type { Spec } from '../../src/spec/schema.js';
import { at, PATIENT, soon } from './harness.js';
import { nanos, tickBarkeep } from './tick-harness.js';

const stamp = (clock: string, nsec = 0) =>
  new ExtData(EXT_TIMESTAMP, encodeTimeSpecToTimestamp({ sec: Date.parse(at(clock)) / 1000, nsec }));

test('IEX has its own source, ids and times keep their digits, and bad ticks go to quarantine', async () => {
  const live = await tickBarkeep({ BARKEEP_STREAM_TRADES: 'AAPL' });
  const { sandbox, sql } = live;
  sandbox.sockets.silence();
  await live.stream();
  await live.listening('trades');
  live.setClock(at('09:45:00'));
  await live.filled();

  const id = Number.MAX_SAFE_INTEGER;
  const trade = {
    T: 't',
    S: 'AAPL',
    t: stamp('09:44:00', 123_456_789),
    i: id,
    x: 'V',
    p: 10.5,
    s: 3,
    c: ['@'],
  };
  const later = { S: 'AAPL', t: stamp('09:44:30') };
  sandbox.sockets.send('alpaca', [
    trade,
    { ...trade, x: 'W' },
    { ...trade, p: -1 },
    { ...trade, S: 'no ticker' },
    { ...trade, t: stamp('11:00:00') },
    { ...trade, t: 'noon' },
    { T: 'x', ...later, i: id, x: 'W', p: 10.5, s: 3, a: 'C' },
    { T: 'x', ...later, i: id - 1, x: 'V', p: 10.5, s: 3, a: 'C' },
  ]);
  await soon(async () =>
    expect((await sql('select reason from quarantine order by 1')).map(({ reason }) => reason)).toEqual([
      "2025-10-15T15:00:00.000Z is in the future by this machine's clock",
      'amends no stored trade',
      'no readable ticker',
      'price is unusable',
      'time is unusable',
    ]),
  );
  const stored = { time_ns: String(nanos('09:44:00') + 123_456_789n), id: String(id), source: 'alpaca-iex' };
  expect(
    await sql(
      'select time_ns::text, id, source, venue, correction from trade_ticks where price = 10.5 order by venue',
    ),
  ).toEqual([
    { ...stored, venue: 'V', correction: null },
    { ...stored, venue: 'W', correction: 'canceled' },
  ]);
  expect(await sql('select distinct venue from trade_ticks where price <> 10.5')).toEqual([{ venue: 'V' }]);
  expect(live.takeRequests().filter((path) => !path.includes('feed=iex'))).toEqual([]);
});

test.each(['alpaca', 'polygon'] as const)(
  'a plan of %s without quotes is told once, and the rest goes on',
  async (name) => {
    const live = await tickBarkeep(
      { BARKEEP_STREAM: name, BARKEEP_STREAM_TRADES: 'AAPL', BARKEEP_STREAM_QUOTES: 'AAPL,MSFT' },
      { sandbox: { lacks: { [name]: ['quotes'] } } },
    );
    const { sandbox, sql } = live;
    await live.stream();
    await soon(async () => expect(await live.troubles()).toHaveLength(1));
    sandbox.sockets.cut()();
    await soon(() => expect(live.logs.filter((line) => line.includes('is connected'))).toHaveLength(2));
    live.setClock(at('09:45:05'));
    await soon(async () => expect(await live.minutes('AAPL')).toHaveLength(15));

    expect(await sql('select from trade_ticks')).not.toEqual([]);
    expect(await live.troubles()).toEqual([
      { key: `stream:${name}:quotes`, message: expect.stringMatching(/is refused quotes\. .*[Uu]pgrade/) },
    ]);
    await soon(async () =>
      expect((await live.health())[name]).toMatchObject({
        status: 'degraded',
        state: 'streaming',
        reason: expect.stringContaining('is refused quotes'),
      }),
    );
    expect(live.logs.filter((line) => line.includes('refused quotes'))).toHaveLength(1);
    expect(live.takeRequests().filter((path) => path.includes('quotes'))).toEqual([]);
    expect(sandbox.sockets.accepted).toBe(2);
  },
);

test('a gap that the plan refuses stays owed, and is asked for once', async () => {
  const live = await tickBarkeep({ BARKEEP_STREAM: 'polygon', BARKEEP_STREAM_TRADES: 'AAPL,MSFT' });
  const body = { status: 'NOT_AUTHORIZED', message: 'You are not entitled to this data.' };
  live.sandbox.inject({ kind: 'status', status: 403, body, path: /trades/ });
  await live.stream();
  await live.listening('trades');
  live.setClock(at('09:45:05'));
  await soon(async () => expect(await live.minutes('AAPL')).toHaveLength(15));
  await soon(async () =>
    expect(await live.troubles()).toEqual([
      { key: 'stream:polygon:gap', message: expect.stringContaining('plan does not include trades') },
    ]),
  );
  expect(live.takeRequests().filter((path) => path.includes('trades'))).toHaveLength(1);
  expect((await live.gaps()).filter(({ channel }) => channel === 'trades')).not.toEqual([]);
});

test("a spec starts, changes and ends a stream of ticks, within the free plan's symbols", async () => {
  const live = await tickBarkeep({}, { sandbox: { freeStreams: true } });
  const { app, sandbox, sql } = live;
  const apply = (spec: Spec) => writeSpec(app.database.db, { spec, revision: 1 });
  const follows = (tickers: string[]) =>
    soon(async () =>
      expect(await sql('select channel, tickers from live_progress')).toEqual([
        { channel: 'trades', tickers },
      ]),
    );
  const troubleStates = async () =>
    (
      await sql(
        `select trouble ->> 'state' as state from events where trouble ->> 'key' = 'stream:alpaca:trades' order by sequence`,
      )
    ).map(({ state }) => state);
  followSpecStreams(app, { timing: { ...PATIENT, pollMs: 40 } });

  await apply({ streamTicks: { trades: ['AAPL'] } });
  await follows(['AAPL']);
  await apply({ streamTicks: { trades: ['AAPL', ...Array.from({ length: 30 }, (_, n) => `X${n}`)] } });
  await soon(async () =>
    expect(await live.troubles()).toMatchObject([{ message: expect.stringContaining('allows 30') }]),
  );
  await follows(['AAPL']);
  await apply({ streamTicks: { trades: ['MSFT'] } });
  await follows(['MSFT']);
  await soon(async () => expect((await troubleStates()).at(-1)).toBe('ended'));
  expect(sandbox.sockets.accepted).toBe(1);
  await apply({});
  await soon(() => expect(sandbox.sockets.count('alpaca')).toBe(0));
});
