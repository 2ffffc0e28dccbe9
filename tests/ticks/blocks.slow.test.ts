// The two readers of a block of ticks, in TypeScript and in SQL, against what was written.

import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { sql } from 'kysely';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { TickSpool } from '../../src/ingest/fetch/tick-spool.js';
import { TICK_KINDS, type TickKind } from '../../src/market/dataset.js';
import { TickBuffer } from '../../src/market/tick-buffer.js';
import { CANCELING_CORRECTIONS } from '../../src/market/trade-conditions.js';
import { addTick, type RawTick } from '../../src/providers/tick-rows.js';
import { Database } from '../../src/store/database.js';
import { migrate } from '../../src/store/migrate.js';
import { readSession } from '../../src/store/ticks/read.js';
import { moveTicks, replaceSessions } from '../../src/store/ticks/write.js';
import { createDatabase } from '../support/services.js';
import { rowsOf, type TickRow, viewColumns, withIsoTimes } from './support.js';

const SESSION = '2025-10-08';
const START = 1759896000_000000000n;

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

/** Stores pages of ticks as a new series, and returns what each reader makes of it. */
function roundTrip(kind: TickKind, pages: RawTick[][]) {
  const spool = new TickSpool('test', kind);
  for (const page of pages) {
    for (const tick of page) expect(addTick(spool.bufferFor('X', SESSION), tick)).toBeUndefined();
    spool.pause();
  }
  const name = randomUUID();
  return database.transaction(async (tx) => {
    const { db } = tx;
    const { rows } = await sql<{ seriesId: number; fetchId: number; sourceId: number }>`
      with source as (insert into sources (name, rank) values (${name}, 1) returning id),
           instrument as (insert into instruments (symbol, calendar) values (${name}, 'XNYS') returning id),
           run as (insert into runs (id, workflow_id, type, started_at) values (${name}, '', '', now()) returning id),
           asked as (insert into fetches (run_id, source_id, request, http_requests) select run.id, source.id, '', 1 from run, source returning id)
      insert into series (instrument_id, source_id, dataset) select instrument.id, source.id, ${kind} from instrument, source
      returning id as "seriesId", source_id as "sourceId", (select id from asked) as "fetchId"`.execute(db);
    const [{ seriesId = 0, fetchId = 0, sourceId = 0 } = {}] = rows;
    await replaceSessions(tx, sourceId, [
      { seriesId, fetchId, session: SESSION, blocks: spool.blocksOf('X', SESSION) },
    ]);
    spool.clear();
    let inTypeScript: TickRow[] = [];
    for await (const ticks of readSession(db, {
      kind,
      seriesId,
      session: SESSION,
      source: name,
      isLive: false,
    }))
      inTypeScript = inTypeScript.concat(rowsOf(ticks));
    const view = sql.id(kind === 'trades' ? 'trade_ticks' : 'quote_ticks');
    const inSql = await sql<Record<string, unknown>>`
      select ${sql.raw(viewColumns(kind))} from ${view} where symbol = ${name} order by time_ns`.execute(db);
    return { name, seriesId, inTypeScript, inSql: withIsoTimes(inSql.rows) };
  });
}

function expected(kind: TickKind, given: RawTick[]) {
  const ticks = new TickBuffer(kind, SESSION);
  for (const tick of given) addTick(ticks, tick);
  return rowsOf(ticks).sort((a, b) => String(a.time).localeCompare(String(b.time)));
}

const maybe = <Value>(value: fc.Arbitrary<Value>) => fc.option(value, { nil: undefined, freq: 4 });
const amounts = fc.constantFrom(
  fc.integer({ min: 0, max: 9_999_999 }).map((cents) => cents / 100),
  fc.oneof(
    fc.nat(9).map((lots) => 100 * lots),
    fc.nat(1e12).map((millionths) => millionths / 1e6),
  ),
  fc.double({ min: 0, noNaN: true, noDefaultInfinity: true }),
  fc.constant(0.0001),
);
const label = maybe(fc.constantFrom(4, 11, 'D', ' ', [12, 37], [' ', 'T'], '"\\', "'; --"));
const near = fc.bigInt({ min: START - 4n * 10n ** 15n, max: START + 10n ** 14n }).map(String);

const ticks = fc.tuple(amounts, amounts).chain(([price, size]) =>
  fc.uniqueArray(
    fc.record({
      time: fc.bigInt({ min: START, max: START + 86_399n * 10n ** 9n }).map(String),
      price,
      size,
      bid: maybe(price),
      ask: maybe(price),
      bidSize: maybe(size),
      askSize: size,
      ...{ venue: label, bidVenue: label, askVenue: label, conditions: label, indicators: label },
      ...{ tape: label, trf: label, correction: label },
      id: maybe(
        fc.oneof(
          fc.bigInt({ min: 0n, max: 2n ** 64n }).map(String),
          fc.nat(999).map(String),
          fc.constantFrom('007', 'MiA'),
        ),
      ),
      sequence: maybe(fc.oneof(fc.nat(), fc.maxSafeNat())),
      venueTime: maybe(near),
      trfTime: maybe(near),
    }),
    { selector: ({ time }) => time, minLength: 1, maxLength: 60, size: 'max' },
  ),
);

test.each(TICK_KINDS)('any %s come back exactly, in TypeScript and in SQL', (kind) =>
  fc.assert(
    fc.asyncProperty(ticks, async (given) => {
      const { inTypeScript, inSql } = await roundTrip(kind, [given]);
      expect(inTypeScript).toEqual(expected(kind, given));
      expect(inSql).toEqual(inTypeScript);
    }),
    { seed: Number(process.env.BARKEEP_TEST_SEED ?? 15), numRuns: 40 },
  ),
);

const trade = (number: number): RawTick => ({
  time: String(START + BigInt(number) * 700_000_001n),
  price: 100 + (number % 7) / 100,
  size: 1 + (number % 100),
  sequence: number,
});
const trades = (from: number, to: number) => Array.from({ length: to - from }, (_, at) => trade(from + at));

test('pages that come newest first are read in order, and rows that two pages share are kept once', async () => {
  const descending = await roundTrip('trades', [
    trades(70_000, 90_000),
    trades(20_000, 70_000).reverse(),
    trades(0, 20_000),
  ]);
  expect(descending.inTypeScript.map(({ sequence }) => sequence)).toEqual(
    trades(0, 90_000).map(({ sequence }) => sequence),
  );
  const overlapping = await roundTrip('trades', [trades(0, 20_000), trades(19_990, 21_000)]);
  expect(overlapping.inSql.map(({ sequence }) => sequence)).toEqual(
    trades(0, 21_000).map(({ sequence }) => sequence),
  );
});

test('SQL marks the same trades as cancelled', async () => {
  const corrections = [undefined, '1', 'corrected', ...CANCELING_CORRECTIONS];
  const { name } = await roundTrip('trades', [
    corrections.map((correction, at) => ({ ...trade(at), correction })),
  ]);
  const { rows } =
    await sql`select correction from trade_ticks where symbol = ${name} and canceled order by time_ns`.execute(
      database.db,
    );
  expect(rows).toEqual(CANCELING_CORRECTIONS.map((correction) => ({ correction })));
});

test("when two instruments turn out to be one, a whole session goes before a stream's, and stands once", async () => {
  const [streamed, whole, again] = [
    await roundTrip('trades', [trades(0, 2)]),
    await roundTrip('trades', [trades(0, 5)]),
    await roundTrip('trades', [trades(0, 4)]),
  ];
  const { db } = database;
  await sql`update tick_blocks set is_live = true where series_id = ${streamed.seriesId}`.execute(db);
  for (const { seriesId } of [whole, again])
    await moveTicks(db, seriesId, streamed.seriesId, { from: SESSION, to: SESSION });
  const { rows } =
    await sql`select is_live, count(*) from trade_ticks where symbol = ${streamed.name} group by 1`.execute(
      db,
    );
  expect(rows).toEqual([{ is_live: false, count: 5 }]);
});
