import { expect, onTestFinished, test } from 'vitest';
import { present } from '../../src/base/errors.js';
import { onMeasurement } from '../../src/base/measurements.js';
import { textAt } from '../../src/market/ticks.js';
import { streamTicks } from '../../src/query/ticks.js';
import { loadCalendars } from '../../src/store/symbols/closures.js';
import { requireSymbol } from '../../src/symbols/resolve.js';
import { at, SESSION, soon } from './harness.js';
import { nanos, tickBarkeep } from './tick-harness.js';

const SIP = { ALPACA_STREAM_FEED: 'sip', BARKEEP_STREAM_TRADES: 'aapl', BARKEEP_STREAM_QUOTES: 'MSFT' };
const RECORDS = `select time_ns::text, venue, id, price, size, conditions, tape, correction from trade_ticks
                 where time_ns < $1 order by 1, correction desc, 2, 3`;

test("Alpaca's ticks are streamed and amended as REST shows them, and a backfill replaces them", async () => {
  const live = await tickBarkeep(SIP, { worker: true });
  const { app, sandbox, sql } = live;
  const writes: string[] = [];
  onMeasurement('write', ({ source, dataset, added }) => added > 0 && writes.push(`${source} ${dataset}`));
  const holder = await live.stream();
  await live.listening('quotes');

  // REST lags 15 minutes, so the start's last minutes are still owed when one of their trades is cancelled.
  live.setClock(at('09:41:05'));
  const owed = live.tradeAt('AAPL', '09:35:00');
  sandbox.sockets.cancel('AAPL', owed);
  await soon(async () => expect(await sql('select from live_amendments')).toHaveLength(1));
  live.setClock(at('09:58:00'));
  await live.filled();
  await live.hasAll('trades', 'AAPL', '09:58:00');
  await live.hasAll('quotes', 'MSFT', '09:58:00');
  const asOf = present((await sql('select now() as now'))[0]).now as Date;

  const [wrong, gone] = [live.tradeAt('AAPL', '09:45:00'), live.tradeAt('AAPL', '09:31:00')];
  sandbox.sockets.correct('AAPL', wrong, { price: 123.45, size: 7 });
  sandbox.sockets.cancel('AAPL', gone);
  await live.hasAll('trades', 'AAPL', '09:58:00');
  const streamed = await sql(RECORDS, String(nanos('09:58:00')));
  expect(streamed.filter(({ correction }) => correction)).toMatchObject([
    { time_ns: String(gone.time), correction: 'canceled' },
    { time_ns: String(owed.time), correction: 'canceled' },
    { time_ns: String(wrong.time), price: wrong.price, correction: 'incorrect' },
    { time_ns: String(wrong.time), price: 123.45, size: 7, correction: 'corrected' },
  ]);

  const { db } = app.database;
  const snapshot = { db, calendars: await loadCalendars(db), now: live.now() };
  const earlier = await streamTicks(snapshot, await requireSymbol(db, 'AAPL'), { kind: 'trades', asOf });
  const marks = [];
  for await (const { ticks } of earlier.chunks)
    for (let row = 0; row < ticks.length; row++) marks.push(textAt(ticks, 'correction', row));
  expect(marks.filter(Boolean)).toEqual(['canceled']);
  expect(earlier.warnings).toEqual([expect.stringContaining("are a live stream's")]);

  expect(await sql(`select from series where not isempty(fetched)`)).toEqual([]);
  expect(await sql('select from minute_data union all select from quarantine')).toEqual([]);
  expect(new Set(writes)).toEqual(new Set(['alpaca trades', 'alpaca quotes']));

  await holder.close();
  live.setClock(at('23:00:00'));
  await live.backfill({
    symbols: ['AAPL'],
    from: SESSION,
    to: SESSION,
    timeframe: 'trades',
    source: 'alpaca',
  });
  expect(await sql(RECORDS, String(nanos('09:58:00')))).toEqual(streamed);

  // The restart owes the rest of the day, but the backfill has brought the trades.
  live.takeRequests();
  await live.stream();
  await live.hasAll('quotes', 'MSFT', '23:00:00');
  await live.filled();
  await live.hasAll('trades', 'AAPL', '23:00:00');
  expect(await sql('select distinct is_live from trade_ticks')).toEqual([{ is_live: false }]);
  expect(live.takeRequests().filter((path) => path.includes('trades'))).toEqual([]);
});

test("Polygon's ticks share the bars' connection, and a disconnection loses and doubles none", async () => {
  const live = await tickBarkeep(
    {
      BARKEEP_STREAM: 'polygon',
      BARKEEP_STREAM_TRADES: 'AAPL,FRAC',
      BARKEEP_STREAM_QUOTES: 'AAPL',
      BARKEEP_STREAM_TICK_SOURCE: 'polygon',
    },
    { sandbox: { ticksPerMinute: 40 } },
  );
  const { sandbox, sql } = live;
  async function hasAll(until: string) {
    await live.filled();
    await live.hasAll('trades', 'AAPL', until);
    await live.hasAll('trades', 'FRAC', until);
    await live.hasAll('quotes', 'AAPL', until);
  }
  await live.stream();
  await live.listening('quotes');
  live.setClock(at('09:46:00'));
  await hasAll('09:46:00');
  expect(sandbox.sockets.accepted).toBe(1);

  const mend = sandbox.sockets.cut();
  live.setClock(at('09:50:00'));
  // Only REST tells of it.
  sandbox.sockets.cancel('AAPL', live.tradeAt('AAPL', '09:42:00'));
  mend();
  await live.listening('quotes', '09:50:00');
  // What comes in the first seconds is in the gap too.
  live.setClock(at('09:50:30'));
  await soon(async () =>
    expect(await sql('select from trade_ticks where time_ns > $1', String(nanos('09:50:20')))).not.toEqual(
      [],
    ),
  );
  live.setClock(at('09:53:00'));
  await hasAll('09:53:00');
  await soon(async () => expect(await live.minutes('AAPL')).toHaveLength(23));

  // Only REST has nanoseconds.
  expect(
    await sql(
      `select bool_or(time_ns % 1000000 <> 0) as "isFine" from trade_ticks where symbol = 'AAPL' and time_ns > $1
       group by time_ns > $2 order by min(time_ns)`,
      String(nanos('09:47:00')),
      String(nanos('09:51:00')),
    ),
  ).toEqual([{ isFine: true }, { isFine: false }]);
});

test('a slow Postgres ends the connection, and what did not fit is fetched', async () => {
  const live = await tickBarkeep({ BARKEEP_STREAM_TRADES: 'AAPL', BARKEEP_STREAM_TICK_SOURCE: 'polygon' });
  await live.stream({ bufferSize: 30 });
  await live.listening('trades');
  live.setClock(at('09:42:00'));
  await live.filled();

  const blocker = await live.app.database.connect();
  onTestFinished(() => blocker.release(true));
  await blocker.query('begin; lock table tick_blocks');
  live.setClock(at('09:43:00'));
  await soon(async () =>
    expect(
      await live.sql(`select from pg_locks where relation = 'tick_blocks'::regclass and not granted`),
    ).not.toEqual([]),
  );
  live.setClock(at('10:00:00'));
  await soon(() => expect(live.sandbox.sockets.count('polygon')).toBe(0));
  await blocker.query('commit');

  await live.listening('trades', '10:00:00');
  expect(live.logs.join()).toContain('Postgres fell 30 messages behind');
  live.setClock(at('10:02:00'));
  await live.filled();
  await live.hasAll('trades', 'AAPL', '10:02:00');
});

test('a reply with fewer ticks than the stream brought does not replace them', async () => {
  const live = await tickBarkeep({ BARKEEP_STREAM_TRADES: 'AAPL', BARKEEP_STREAM_TICK_SOURCE: 'polygon' });
  const first = await live.stream();
  await live.listening('trades');
  live.setClock(at('09:45:00'));
  await live.filled();
  await live.hasAll('trades', 'AAPL', '09:45:00');
  await first.close();

  live.sandbox.inject({ kind: 'empty', path: /trades/ });
  await live.stream();
  await soon(async () =>
    expect(await live.sql(`select message from events where type = 'stream.gap-empty'`)).toEqual([
      { message: expect.stringMatching(/^polygon returned no trades of AAPL .* though it streamed \d+/) },
    ]),
  );
  await live.hasAll('trades', 'AAPL', '09:45:00');
});
