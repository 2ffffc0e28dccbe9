// The two readers of a block, in TypeScript and in SQL, against what was written.

import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { sql } from 'kysely';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Bars, COLUMNS, newBars } from '../../src/market/bar-columns.js';
import { DAY_MS, dayNumber, MINUTE_MS } from '../../src/market/dates.js';
import type { Timeframe } from '../../src/market/timeframe.js';
import { insertBlocks } from '../../src/store/bars/insert.js';
import { selectBarsOf } from '../../src/store/bars/select.js';
import { BAR_TABLES } from '../../src/store/bars/tables.js';
import { Database } from '../../src/store/database.js';
import { migrate } from '../../src/store/migrate.js';
import { createDatabase } from '../support/services.js';

let database: Database;
let drop: () => Promise<void>;

beforeAll(async () => {
  const created = await createDatabase();
  drop = created.drop;
  database = new Database(created.url, pino({ level: 'silent' }));
  await migrate(database.db);
});

afterAll(async () => {
  await database.close();
  await drop();
});

const listed = (bars: Bars) => COLUMNS.map((name) => [name, ...bars[name].subarray(0, bars.length)]);

/** Stores the bars as a new series, and returns what each reader makes of it, and the size of its blocks. */
function roundTrip(timeframe: Timeframe, bars: Bars) {
  const { view, blocks, key } = BAR_TABLES[timeframe];
  return database.transaction(async (tx) => {
    const { db } = tx;
    const { rows: made } = await sql<{ id: number }>`
      with instrument as (insert into instruments (symbol, calendar) values ('X', 'ANY') returning id)
      insert into series (instrument_id, source_id, dataset) select id, (select min(id) from sources), ${timeframe}
      from instrument returning id`.execute(db);
    const seriesId = made[0].id;
    await insertBlocks(tx, timeframe, [{ seriesId, bars, start: 0, end: bars.length }]);
    const [inTypeScript] = await selectBarsOf(db, timeframe, [
      { seriesId, firstDay: -30_000, lastDay: 90_000 },
    ]);
    const { rows } = await sql<Record<string, number | null>>`
      select session - date '1970-01-01' as day, (1000 * extract(epoch from ${sql.id(key)}))::float8 as time,
             open, high, low, close, volume, vwap, trades, fetch_id as origin
      from ${sql.id(view)} where series_id = ${seriesId} order by 2`.execute(db);
    const sizes = await sql<{ bytes: number }>`
      select pg_column_size(b) as bytes from ${sql.id(blocks)} b where series_id = ${seriesId}`.execute(db);
    expect(
      rows.filter(({ vwap }) => Number.isNaN(vwap)),
      'An unknown VWAP is null',
    ).toEqual([]);
    return {
      inTypeScript: listed(inTypeScript),
      inSql: COLUMNS.map((name) => [name, ...rows.map((row) => row[name] ?? Number.NaN)]),
      sizes: sizes.rows.map(({ bytes }) => bytes),
    };
  });
}

const decimals = fc
  .tuple(fc.integer({ min: 0, max: 11 }), fc.constantFrom(1, 300, 2 ** 24, 2 ** 33, 2 ** 52), fc.boolean())
  .map(([places, most, isSigned]) =>
    fc.integer({ min: isSigned ? -most : 0, max: most }).map((whole) => Number(`${whole}e-${places}`)),
  );

/** What the values of one column are like. A block stores each kind in another way. */
const kindOfValue = fc.oneof(
  { weight: 4, arbitrary: decimals },
  fc.constantFrom(
    fc.double({ noNaN: true }),
    fc.float({ min: 1, max: 5000, noNaN: true }),
    fc.constant(17.25),
    fc.constantFrom(
      0,
      -0,
      1,
      12300.315533316923,
      0.1 + 0.2,
      5e-324,
      2.2250738585072014e-308,
      Number.MAX_VALUE,
      2 ** 53,
    ),
  ),
);

function barsOf(isIntraday: boolean) {
  const shape = fc.record({
    price: kindOfValue,
    volume: kindOfValue,
    vwap: kindOfValue,
    unknownOneIn: fc.constantFrom(1, 3, 1000),
    longestStep: fc.constantFrom(1, 3, 200),
    mostFetch: fc.constantFrom(1, 30, 2 ** 31 - 1),
    firstDay: fc.integer({ min: dayNumber('1900-01-01'), max: dayNumber('2100-01-01') }),
  });
  return shape.chain(({ price, volume, vwap, unknownOneIn, longestStep, mostFetch, firstDay }) => {
    const optional = (value: fc.Arbitrary<number>) =>
      fc.option(value, { freq: unknownOneIn, nil: Number.NaN });
    const row = fc.record({
      step: fc.integer({ min: 1, max: longestStep }),
      open: price,
      high: price,
      low: price,
      close: price,
      volume,
      vwap: optional(vwap),
      trades: optional(fc.nat()),
      origin: fc.integer({ min: 1, max: mostFetch }),
    });
    return fc.array(row, { minLength: 1, maxLength: 150, size: 'max' }).map((rows) => {
      const bars = newBars(rows.length, isIntraday);
      let time = firstDay * DAY_MS;
      for (const [at, { step, ...values }] of rows.entries()) {
        time += step * (isIntraday ? MINUTE_MS : DAY_MS);
        // A session of minutes that does not end at midnight in UTC.
        const day = Math.floor((time + (isIntraday ? 1380 * MINUTE_MS : 0)) / DAY_MS);
        for (const [name, value] of Object.entries({ ...values, time, day })) bars[name][at] = value;
      }
      return bars;
    });
  });
}

test.each(['1d', '1m'] as const)(
  'SQL and TypeScript read a block of %s alike, and to the last bit',
  (timeframe) =>
    fc.assert(
      fc.asyncProperty(barsOf(timeframe === '1m'), async (bars) => {
        const { inTypeScript, inSql, sizes } = await roundTrip(timeframe, bars);
        expect(inTypeScript).toEqual(listed(bars));
        expect(inSql).toEqual(inTypeScript);
        expect(sizes).not.toEqual([]);
      }),
      {
        seed: Number(process.env.BARKEEP_TEST_SEED ?? 14),
        numRuns: Number(process.env.BARKEEP_TEST_RUNS ?? 80),
      },
    ),
);

function session(minutes: number, price: (minute: number) => number): Bars {
  const bars = newBars(minutes, true);
  for (let row = 0; row < minutes; row++) {
    const values = {
      day: 20_000,
      time: 20_000 * DAY_MS + row * MINUTE_MS,
      volume: (row * 7919) % 50_000,
      origin: 7,
    };
    for (const name of COLUMNS) bars[name][row] = values[name] ?? price(row);
  }
  bars.vwap.fill(Number.NaN);
  bars.trades.fill(Number.NaN);
  return bars;
}

test.each([
  ['cents', (minute: number) => (18_000 + (minute % 250)) / 100, 7],
  ['single precision', (minute: number) => Math.fround(180 + (minute % 250) / 100), 13],
  ['any doubles', (minute: number) => 180 + Math.sin(minute), 40],
])('a day of minutes in %s is split into blocks that stay in their page', async (_, price, bytesABar) => {
  const bars = session(1440, price);
  const { inSql, sizes } = await roundTrip('1m', bars);
  expect(inSql).toEqual(listed(bars));
  expect(Math.max(...sizes)).toBeLessThan(8000);
  expect(sizes.reduce((sum, bytes) => sum + bytes) / 1440).toBeLessThan(bytesABar);
});

test('a bar that starts within a minute stays a row, and is read in its place', async () => {
  const bars = session(5, (minute) => 10 + minute);
  bars.time[2] += 30_000;
  const { inSql, inTypeScript, sizes } = await roundTrip('1m', bars);
  expect([inSql, inTypeScript]).toEqual([listed(bars), listed(bars)]);
  expect(sizes).toHaveLength(2);
});

test("the manual's own reader of a block gives what the view does", async () => {
  await roundTrip('1d', { ...session(1, () => Math.PI), isIntraday: false });
  const manual = readFileSync(new URL('../../docs/data.md', import.meta.url), 'utf8');
  const [, reader] = /### The format of a block.*?```sql(.*?);/s.exec(manual) ?? [];
  const read = async (query: string) => (await sql.raw(`${query} order by 1, 2`).execute(database.db)).rows;
  const stored = await read('select series_id, session, close from daily_bars');
  expect(stored.at(-1)).toMatchObject({ close: Math.PI });
  expect(await read(reader)).toEqual(stored);
});
