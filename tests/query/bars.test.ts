import { expect, test } from 'vitest';
import { fixAction } from '../../src/quality/fixes.js';
import { parseBarQuery } from '../../src/query/bar-query.js';
import { queryBars } from '../../src/query/bars.js';
import { addClosure, removeClosure } from '../../src/store/symbols/closures.js';
import { requireSymbol } from '../../src/symbols/resolve.js';
import { POLYGON_ONLY, startBarkeep } from '../support/barkeep.js';
import { moment } from '../support/moment.js';

const WEEK = { from: '2025-03-10', to: '2025-03-14' };

test('reads come from Redis, and are never stale: not after a write, nor after one that Redis missed', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  const { redis } = barkeep.app;
  const input = { symbols: ['CpK', 'CPK'], ...WEEK };
  await barkeep.backfill(input);
  await barkeep.bars('CpK');
  expect(await barkeep.bars('CPK')).toEqual(barkeep.truth('CPK', WEEK.from, WEEK.to));
  expect(await redis?.ttl('data:bars:CpK:1d')).toBeGreaterThan(200);
  expect(await redis?.exists('data:last_update:CpK', 'data:active_symbols')).toBe(2);

  const [[field, cached] = ['', '']] = Object.entries((await redis?.hgetallBuffer('data:bars:CPK:1d')) ?? {});
  const marked = Buffer.from(cached.toString('latin1').replaceAll('polygon', 'the cache'), 'latin1');
  await redis?.hset('data:bars:CPK:1d', field, marked);
  expect((await barkeep.bars('CPK'))[0]?.source).toBe('the cache');

  barkeep.sandbox.market.correct('CPK', WEEK.from, { volume: 1 });
  expect(await barkeep.backfill({ ...input, force: true })).toMatchObject({
    bars: { revised: 1, unchanged: 9 },
  });
  expect(await redis?.exists('data:bars:CPK:1d')).toBe(0);
  await redis?.hset('data:bars:CPK:1d', field, marked);
  expect((await barkeep.bars('CPK'))[0]).toMatchObject({ volume: 1, source: 'polygon' });

  const withoutRedis = await barkeep.open({
    REDIS_URL: `redis://:wrong@${new URL(barkeep.env.REDIS_URL).host}`,
  });
  const instrument = await requireSymbol(withoutRedis.database.db, 'CPK');
  expect((await queryBars(withoutRedis, instrument, parseBarQuery({}))).bars).toHaveLength(5);
});

test('as of an earlier time, a read has the bars, the best source and the splits of that time', async () => {
  const barkeep = await startBarkeep({ now: '2024-06-07T21:00Z' });
  const input = { symbols: ['NVDA'], from: '2024-06-06', to: '2024-06-06' };
  const empty = await moment(barkeep);
  await barkeep.backfill({ ...input, source: 'yahoo' });
  const [traded] = (await barkeep.read('NVDA')).bars;
  const beforeSplit = await moment(barkeep);

  barkeep.setClock('2024-06-12T21:00Z');
  await barkeep.backfill({ ...input, source: 'polygon' });
  const afterSplit = await moment(barkeep);
  for (const volume of [1, 2]) {
    barkeep.sandbox.market.correct('NVDA', input.from, { volume });
    await barkeep.backfill({ ...input, source: 'polygon', force: true });
  }

  expect((await barkeep.read('NVDA', { asOf: empty })).bars).toEqual([]);
  expect((await barkeep.read('NVDA', { asOf: beforeSplit })).bars).toEqual([traded]);
  expect((await barkeep.read('NVDA', { asOf: afterSplit })).bars).toMatchObject([
    {
      source: 'polygon',
      close: expect.closeTo((traded?.close ?? 0) / 10, 9),
      volume: (traded?.volume ?? 0) * 10,
    },
  ]);
  expect((await barkeep.read('NVDA')).bars).toMatchObject([{ volume: 20 }]);
  expect(await barkeep.sql(`select source, "timestamp" from best_market_data`)).toEqual([
    { source: 'polygon', timestamp: input.from },
  ]);
});

test('two dividends on a day add up, apply once across sources, and outlast the loss of a row at one', async () => {
  const barkeep = await startBarkeep();
  const input = { symbols: ['TWIN'], from: '2025-05-14', to: '2025-05-15' };
  for (const source of ['yahoo', 'alpaca', 'polygon']) await barkeep.backfill({ ...input, source });
  const close = barkeep.truth('TWIN', input.from, input.from)[0]?.close ?? 0;
  const adjusted = async (query = {}) => (await barkeep.bars('TWIN', { adjust: 'all', ...query }))[0]?.close;
  expect(await adjusted()).toBeCloseTo(close - 3.25, 9);

  const before = await moment(barkeep);
  barkeep.sandbox.inject({
    path: /dividends/,
    kind: 'rewrite',
    rewrite: (body: { results: { cash_amount: number }[] }) => ({
      ...body,
      results: body.results.filter((row) => row.cash_amount !== 3),
    }),
  });
  await barkeep.backfill({ ...input, source: 'polygon', force: true });
  expect(await adjusted()).toBeCloseTo(close - 3.25, 9);
  const instrument = await requireSymbol(barkeep.app.database.db, 'TWIN');
  await fixAction(
    barkeep.app.database,
    { instrument, date: input.to, reason: 'Rescinded' },
    'dividend',
    0.25,
  );
  expect(await adjusted()).toBeCloseTo(close - 0.25, 9);
  expect(await adjusted({ asOf: before })).toBeCloseTo(close - 3.25, 9);
});

test('minute bars are adjusted for a dividend without any daily bar', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  await barkeep.backfill({ symbols: ['TWIN'], from: '2025-05-14', to: '2025-05-15', timeframe: '1m' });
  const last = (await barkeep.bars('TWIN', { timeframe: '1m', adjust: 'all', to: '2025-05-14' })).at(-1);
  expect(last?.close).toBeCloseTo(
    (barkeep.truth('TWIN', '2025-05-14', '2025-05-14')[0]?.close ?? 0) - 3.25,
    9,
  );
  const [day] = barkeep.truth('TWIN', '2025-05-15', '2025-05-15');
  expect(await barkeep.bars('TWIN', { timeframe: '4h', hours: 'regular', from: '2025-05-15' })).toMatchObject(
    [
      { time: '2025-05-15T13:30:00.000Z', open: day?.open },
      { time: '2025-05-15T17:30:00.000Z', close: day?.close },
    ],
  );
});

test('a split between two stretches of bars is fetched with the second', async () => {
  const barkeep = await startBarkeep({ now: '2024-03-01T12:00Z', env: POLYGON_ONLY });
  await barkeep.backfill({ symbols: ['NVDA'], from: '2024-02-01', to: '2024-02-01' });
  barkeep.setClock('2025-01-15T12:00Z');
  await barkeep.backfill({ symbols: ['NVDA'], from: '2025-01-02', to: '2025-01-02' });
  const { bars, warnings } = await barkeep.read('NVDA');
  expect(bars[0]?.close).toBeCloseTo(
    (barkeep.truth('NVDA', '2024-02-01', '2024-02-01')[0]?.close ?? 0) / 10,
    9,
  );
  expect(warnings[0]).toBe('NVDA has not been fetched for 2024-02-02 to 2024-12-31.');
  expect(await barkeep.read('NVDA', { from: '2023-01-03', to: '2023-01-04' })).toEqual({
    bars: [],
    warnings: ['NVDA has not been fetched for 2023-01-03 to 2023-01-04.'],
  });
});

test('a month is built from adjusted days, from its start; whole sessions of minutes beat half-streamed ones', async () => {
  const barkeep = await startBarkeep();
  await barkeep.backfill({ symbols: ['NVDA'], from: '2024-06-03', to: '2024-06-28' });
  const days = (await barkeep.read('NVDA')).bars;
  expect((await barkeep.read('NVDA', { timeframe: '1mo', from: '2024-06-20' })).bars).toMatchObject([
    {
      date: '2024-06-03',
      open: days[0]?.open,
      high: Math.max(...days.map(({ high }) => high)),
      close: days.at(-1)?.close,
    },
  ]);
  expect((await barkeep.read('NVDA', { timeframe: '1mo', adjust: 'raw' })).warnings).toEqual([
    expect.stringContaining('2024-06-10'),
  ]);

  for (const source of ['polygon', 'alpaca'])
    await barkeep.backfill({
      symbols: ['NVDA'],
      from: '2024-06-03',
      to: '2024-06-03',
      timeframe: '1m',
      source,
    });
  await barkeep.sql(
    `update series set fetched = '{}' where dataset = '1m' and source_id = (select id from sources where name = 'polygon')`,
  );
  expect((await barkeep.bars('NVDA', { timeframe: '4h' })).map(({ source }) => source)).toEqual([
    'alpaca',
    'alpaca',
  ]);
});

test('bars that arrived adjusted are never adjusted again, nor spliced with traded ones', async () => {
  const barkeep = await startBarkeep();
  await barkeep.backfill({ symbols: ['NVDA'], from: '2024-06-06', to: '2024-06-06', source: 'alpaca' });
  await barkeep.backfill({ symbols: ['NVDA'], from: '2024-06-07', to: '2024-06-07', source: 'polygon' });
  await barkeep.sql(`update sources set basis = 'split' where name = 'alpaca'`);
  expect((await barkeep.read('NVDA')).bars).toMatchObject([{ source: 'polygon' }]);
  expect((await barkeep.read('NVDA', { source: 'alpaca' })).bars).toEqual(
    barkeep.truth('NVDA', '2024-06-06', '2024-06-06', 'alpaca'),
  );
  expect((await barkeep.read('NVDA', { source: 'alpaca', adjust: 'raw' })).warnings).toEqual([
    expect.stringContaining('not the traded prices'),
  ]);
  await expect(barkeep.read('NVDA', { source: 'alpaca', adjust: 'all' })).rejects.toThrow('arrived adjusted');
});

test('a closure added by mistake and taken back leaves no hidden gap', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  const { db } = barkeep.app.database;
  await addClosure(db, { date: '2025-03-12', closesAt: null, reason: 'A mistake' });
  await barkeep.backfill({ all: true, ...WEEK });
  await removeClosure(db, '2025-03-12');
  await barkeep.backfill({ all: true, ...WEEK });
  expect(await barkeep.bars('AAPL')).toEqual(barkeep.truth('AAPL', WEEK.from, WEEK.to));
});

test.each([
  ['2025-03-03', '2025-03-03T23:59:59.999Z'],
  ['2025-03-03T16:00-05:00', '2025-03-03T21:00:00.000Z'],
  ['2025-03-03 21:00:00.123456+00', '2025-03-03T21:00:00.123Z'],
])('as of %s means %s', (asOf, time) => {
  expect(parseBarQuery({ asOf }).asOf?.toISOString()).toBe(time);
});

test.each(['2025-03-03T16:00', '2025-02-30T10:00Z', 'yesterday'])('as of %s is refused', (asOf) => {
  expect(() => parseBarQuery({ asOf })).toThrow('must be a time with its zone');
});
