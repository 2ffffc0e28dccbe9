// Writing, packing and unpacking in any order, against a plain model of what must be stored.

import fc from 'fast-check';
import { sql } from 'kysely';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { BarBuffer } from '../../src/market/bar-buffer.js';
import { addDays, MINUTE_MS } from '../../src/market/dates.js';
import { packSlice, rowTables } from '../../src/store/bars/pack.js';
import { PastMoment, selectBarsOf } from '../../src/store/bars/select.js';
import { nearestSession } from '../../src/store/bars/sessions.js';
import { BAR_TABLES, windowOf } from '../../src/store/bars/tables.js';
import { unpackBars } from '../../src/store/bars/unpack.js';
import { writeBars } from '../../src/store/bars/write.js';
import { Database } from '../../src/store/database.js';
import { migrate } from '../../src/store/migrate.js';
import { createDatabase } from '../support/services.js';

const FIRST_DAY = '2024-01-25';
const KEYS = 60;

const write = fc.record({
  isLive: fc.boolean(),
  fillsIn: fc.boolean(),
  /** In hours. An earlier one than a stored bar's is a reply that was held up. */
  askedAt: fc.option(fc.nat(3), { nil: undefined }),
  bars: fc.uniqueArray(
    fc.record({
      key: fc.nat(KEYS - 1),
      close: fc.constantFrom(10, 10, 10.5),
      vwap: fc.constantFrom(undefined, 10.25),
      trades: fc.constantFrom(undefined, 3, 3, 4),
    }),
    { minLength: 1, maxLength: 25, size: 'max', selector: ({ key }) => key },
  ),
});
const steps = fc.array(fc.oneof({ weight: 3, arbitrary: write }, fc.constant('pack'), fc.nat(KEYS - 1)), {
  minLength: 4,
  maxLength: 9,
});

test.each(['1d', '1m'] as const)(
  '%s bars come out as the model has them, now and after each write',
  async (timeframe) => {
    const { url, drop } = await createDatabase();
    const database = new Database(url, pino({ level: 'silent' }));
    onTestFinished(() => database.close().then(drop));
    const { db } = database;
    await migrate(db);
    await sql`insert into runs values (gen_random_uuid(), '', 'test', now())`.execute(db);
    const one = async (query) => (await query.execute(db)).rows[0];
    const isIntraday = timeframe === '1m';
    const dateOf = (key: number) =>
      addDays(FIRST_DAY, (isIntraday ? Math.floor(key / 20) : key) + (key < 40 ? 0 : 70));
    const timeOf = (key: number) =>
      Date.parse(dateOf(key)) + (isIntraday ? (1430 + (key % 20)) * MINUTE_MS : 0);
    const { view, revisions } = BAR_TABLES[timeframe];

    await fc.assert(
      fc.asyncProperty(steps, async (given) => {
        const { seriesId } = await one(sql`
        with instrument as (insert into instruments (symbol, calendar) values ('X', 'ANY') returning id)
        insert into series (instrument_id, source_id, dataset) select id, (select min(id) from sources), ${timeframe}
        from instrument returning id as "seriesId"`);
        const model = new Map<
          number,
          { close: number; trades?: number; vwap?: number; fetch: number; askedAt?: number }
        >();
        const expected = () =>
          [...model]
            .sort(([a], [b]) => a - b)
            .map(([key, bar]) => [
              timeOf(key),
              bar.close,
              bar.trades ?? Number.NaN,
              bar.vwap ?? Number.NaN,
              bar.fetch,
            ]);
        const read = async (asOf?: Date) => {
          const window = windowOf(seriesId, { from: FIRST_DAY, to: dateOf(KEYS) });
          const [{ time, close, trades, vwap, origin, length }] = await selectBarsOf(
            db,
            timeframe,
            [window],
            asOf && new PastMoment(asOf),
          );
          return Array.from({ length }, (_, row) => [
            time[row],
            close[row],
            trades[row],
            vwap[row],
            origin[row],
          ]);
        };
        const past: [Date, unknown][] = [];
        let revised = 0;

        for (const step of given) {
          if (step === 'pack') {
            for (const table of await rowTables(db)) await packSlice(database, table, seriesId, '2100-01-01');
          } else if (typeof step === 'number') {
            await unpackBars(db, timeframe, sql`series_id = ${seriesId} and session = ${dateOf(step)}`);
          } else {
            const askedAt = step.askedAt === undefined ? undefined : step.askedAt * 3_600_000;
            const storedAt = new Date(Date.UTC(2025, 0, 1 + past.length));
            const { id } = await one(sql`
            insert into fetches (run_id, source_id, request, http_requests, asked_at, stored_at)
            select id, (select min(id) from sources), '', 0, ${askedAt === undefined ? null : new Date(askedAt)}, ${storedAt}
            from runs returning id`);
            const bars = new BarBuffer(isIntraday);
            const counts = { added: 0, revised: 0, unchanged: 0 };
            const rows = step.bars.map(({ key, close, trades, vwap }) => {
              const old = model.get(key);
              const hasNews = Object.entries({ trades, vwap }).some(
                ([name, value]) =>
                  value !== undefined && value !== old?.[name] && (old?.[name] !== undefined || step.fillsIn),
              );
              const kept = old?.close === close ? old : {};
              const outcome = !old
                ? 'added'
                : (old.close !== close || hasNews) && !(askedAt < old.askedAt)
                  ? 'revised'
                  : 'unchanged';
              counts[outcome] += 1;
              if (outcome !== 'unchanged')
                model.set(key, {
                  close,
                  trades: trades ?? kept.trades,
                  vwap: vwap ?? kept.vwap,
                  fetch: id,
                  askedAt,
                });
              const time = isIntraday ? timeOf(key) : null;
              return bars.add(
                { date: dateOf(key), time, open: 10, high: 11, low: 9, close, volume: 5, trades, vwap },
                0,
              );
            });
            const series = [{ seriesId, rows: bars.ordered(rows) }];
            const rules = { isLive: step.isLive && isIntraday, fillsIn: step.fillsIn, now: Date.now() };
            expect(
              await database.transaction((tx) =>
                writeBars(tx, { ...rules, timeframe, bars, series, fetches: [{ id, askedAt }] }),
              ),
            ).toEqual(counts);
            revised += counts.revised;
            past.push([storedAt, expected()]);
          }
          expect(await read()).toEqual(expected());
        }

        const nearest = (side, key) =>
          sql`(1000 * extract(epoch from ${nearestSession(timeframe, sql`${seriesId}::int`, side, sql`${dateOf(key)}::date`)}))::float8`;
        const days = [...model.keys()].map((key) => Date.parse(dateOf(key))).sort((a, b) => a - b);
        for (const key of [3, 25, 45]) {
          const day = Date.parse(dateOf(key));
          expect(
            await one(sql`select ${nearest('until', key)} as last, ${nearest('from', key)} as next`),
          ).toEqual({
            last: days.findLast((each) => each <= day) ?? null,
            next: days.find((each) => each >= day) ?? null,
          });
        }
        for (const [asOf, bars] of past) expect(await read(asOf)).toEqual(bars);
        expect(
          await one(sql`
          select (select count(*) from ${sql.id(view)} where series_id = ${seriesId}) as bars,
                 (select count(*) from ${sql.id(revisions)} where series_id = ${seriesId}) as revised`),
        ).toEqual({ bars: model.size, revised });
      }),
      {
        seed: Number(process.env.BARKEEP_TEST_SEED ?? 14),
        numRuns: Number(process.env.BARKEEP_TEST_RUNS ?? 25),
      },
    );
  },
);
