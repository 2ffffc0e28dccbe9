import { expect, test } from 'vitest';
import { startOfMinute } from '../../../src/market/minutes.js';
import { at, liveBarkeep, PATIENT, SESSION, soon } from '../../live/harness.js';
import { cli, externalServers, json, start } from '../harness.js';

test('a stream cut for ten minutes ends with the same bars as an uncut one', async () => {
  const both = await Promise.all([0, 1].map(() => liveBarkeep({ BARKEEP_STREAM: 'alpaca,polygon' })));
  const [cut, uncut] = both as [(typeof both)[0], (typeof both)[0]];
  const everything = ({ sql }: typeof cut) =>
    sql('select symbol, source, timestamp, open, high, low, close, volume from minute_data order by 1, 2, 3');
  const reach = async (clock: string, minutes: number, who = both) => {
    for (const each of both) each.setClock(at(clock));
    for (const each of who) await soon(async () => expect(await everything(each)).toHaveLength(6 * minutes));
  };
  for (const each of both) {
    await each.stream(PATIENT);
    await soon(async () => expect(await each.sql('select from live_progress')).toHaveLength(2));
  }

  // 09:40 goes out incomplete, and its correction falls into the cut.
  await reach('09:41:05', 11);
  const idsSpent = () => uncut.sql('select last_value from series_id_seq');
  const spentAtFirst = await idsSpent();
  const mend = cut.sandbox.sockets.cut();
  await reach('09:51:05', 21, [uncut]);
  expect(await everything(cut)).toHaveLength(6 * 11);
  mend();
  await soon(async () => expect(await everything(cut)).toHaveLength(6 * 20));
  await reach('09:52:35', 22);

  await soon(async () => expect(await everything(cut)).toEqual(await everything(uncut)));
  expect(await cut.minutes('AAPL')).toEqual(cut.trueMinutes('AAPL', 22, 'polygon'));
  const iex = await cut.bars('AAPL', { timeframe: '1m', source: 'alpaca-iex' });
  expect(iex.map(({ source }) => source)).toEqual(Array(22).fill('alpaca-iex'));
  expect(await cut.sql('select from minute_bar_revisions')).toHaveLength(6);
  expect(await cut.sql('select from series where not isempty(fetched)')).toEqual([]);
  expect(uncut.sandbox.sockets.accepted).toBe(2);
  expect(await idsSpent()).toEqual(spentAtFirst);

  expect((await cut.read('AAPL', { timeframe: '1m', from: SESSION })).warnings).toEqual([]);
});

test('a second process stands by, and takes over when the holder is killed', async () => {
  const barkeep = await externalServers({ env: { BARKEEP_STREAM: 'alpaca' } });
  const { env, sandbox } = barkeep;
  sandbox.sockets.silence();
  const first = start(env, 'stream');
  await first.printed(/The stream is connected/);
  const second = start(env, 'stream');
  await second.printed(/another process holds the stream/);
  expect(sandbox.sockets.accepted).toBe(1);

  await first.signal('SIGKILL');
  await second.printed(/The stream is connected/);
  const t = new Date(startOfMinute(Date.now()) - 60_000);
  sandbox.sockets.send('alpaca', [{ T: 'b', S: 'LATE', t, o: 2, h: 3, l: 1, c: 2.5, v: 7 }]);
  await soon(async () => {
    expect(await barkeep.bars('LATE', { timeframe: '1m' })).toMatchObject([
      { close: 2.5, source: 'alpaca-iex' },
    ]);
  });

  expect((await second.signal('SIGINT')).code).toBe(0);
  expect((await json(env, 'status')).streams.alpaca).toMatchObject({ status: 'degraded', state: 'stopped' });
  const unchosen = await cli({ ...env, BARKEEP_STREAM: '' }, 'stream');
  expect(unchosen).toMatchObject({ code: 2, stderr: expect.stringContaining('Set BARKEEP_STREAM') });
});

test('when Postgres drops every session, one holder comes back, and the gap is filled', async () => {
  const live = await liveBarkeep({ BARKEEP_STREAM: 'polygon' });
  const { sockets } = live.sandbox;
  await live.stream({ leaseMs: 4000 });
  await live.stream({ leaseMs: 4000 });
  await soon(async () => expect(await live.minutes('AAPL')).toHaveLength(9));

  await live.sql(
    'select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()',
  );
  await soon(() => expect(sockets.count('polygon')).toBe(0));
  live.setClock(at('09:46:15'));
  await soon(async () => expect(await live.minutes('AAPL')).toEqual(live.trueMinutes('AAPL', 15, 'polygon')));
  expect([sockets.accepted, sockets.count('polygon')]).toEqual([2, 1]);
});

test('a gap of the whole market waits out an outage, as a trouble', async () => {
  const live = await liveBarkeep({ BARKEEP_STREAM: 'alpaca', BARKEEP_STREAM_SYMBOLS: 'market' });
  const lift = live.sandbox.inject({ provider: 'alpaca', path: /bars/, kind: 'empty' });
  await live.stream();
  await soon(async () => expect(await live.troubles()).toMatchObject([{ key: 'stream:alpaca:gap' }]));
  await soon(async () => expect((await live.health()).alpaca?.reason).toContain('returned no bars'));

  lift();
  live.setClock(at('09:41:35'));
  await soon(async () => expect((await live.health()).alpaca).toMatchObject({ status: 'ok', gap: null }));
  for (const symbol of ['AAPL', 'BACpL'])
    await soon(async () => expect(await live.minutes(symbol)).toHaveLength(11));
});

test('a backfill completes a session that was streamed, and its bars outrank IEX', async () => {
  const live = await liveBarkeep({ BARKEEP_STREAM: 'alpaca,polygon' }, { worker: true });
  const streaming = await live.stream();
  await soon(async () => expect(await live.sql('select from minute_data')).toHaveLength(6 * 9));
  await streaming.close();

  live.setClock('2025-10-17T12:00:00Z');
  const summary = await live.backfill({ from: SESSION, to: SESSION, timeframe: '1m' });
  expect(summary.status).toBe('complete');
  expect(await live.minutes('AAPL')).toEqual(live.trueMinutes('AAPL', 390, 'polygon'));
  expect(await live.sql('select from minute_bar_revisions')).toEqual([]);
});

test('trade updates are recorded at once, and those missed in a cut by the order monitor', async () => {
  const live = await liveBarkeep({ BARKEEP_STREAM: 'orders' }, { worker: true });
  const { account, sockets } = live.sandbox;
  const trade = () => account.fill(account.place({ symbol: 'AAPL', qty: '5' }));
  const recorded = (count: number) =>
    soon(async () => {
      expect(await live.sql('select status from orders')).toEqual(Array(count).fill({ status: 'filled' }));
      expect(await live.sql('select from fills')).toHaveLength(count);
    });
  trade();
  await live.stream();
  await recorded(1);
  trade();
  await recorded(2);
  expect(sockets.accepted).toBe(1);

  const mend = sockets.cut();
  trade();
  mend();
  await recorded(3);
});
