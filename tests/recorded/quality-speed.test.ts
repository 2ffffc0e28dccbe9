import { expect, test } from 'vitest';
import { createCalendars } from '../../src/market/calendar.js';
import { ALL_TIME, type DateRange } from '../../src/market/ranges.js';
import { inspect } from '../../src/quality/inspect.js';
import { BAR_TABLES, ensurePartitions } from '../../src/store/bar-tables.js';
import { startBarkeep } from '../support/barkeep.js';

const INSTRUMENTS = 2000;
const YEARS = { from: '2015-01-02', to: '2024-12-31' };

test('five million bars are checked within a minute, and two new days in far less', async ({ annotate }) => {
  const { app, sql, now } = await startBarkeep({ worker: false });
  await ensurePartitions(app.database, BAR_TABLES['1d'], YEARS);
  const ids = await sql(
    `with made as (
       insert into instruments (symbol, calendar) select 'S' || n, 'XNYS' from generate_series(1, $1::int) n returning *
     ), named as (insert into tickers (instrument_id, ticker) select id, symbol from made)
     insert into series (instrument_id, source_id, dataset, fetched, carried, first_bar, last_bar)
     select made.id, o.id, '1d', datemultirange(daterange($2, $3, '[]')), true, $2, $3
     from made, sources o where o.name = 'polygon' returning instrument_id as id`,
    INSTRUMENTS,
    YEARS.from,
    YEARS.to,
  );
  // One bar in 5,000 has a stray low, so that the market is looked up too.
  await sql(
    `insert into daily_bars
     select id, session, price, price * 1.01, price * case when random() < 0.0002 then 0.5 else 0.99 end, price, 1e6, 1
     from (
       select s.id, session, 50 + random() as price from series s, unnest($1::date[]) session
       order by date_trunc('month', session), s.id, session) bars`,
    createCalendars().XNYS.sessions(YEARS),
  );
  await sql('analyze daily_bars, series, instruments, tickers');

  async function check(range: DateRange, batch: number) {
    const started = performance.now();
    let suspicions = 0;
    for (let start = 0; start < ids.length; start += batch) {
      const assignments = ids
        .slice(start, start + batch)
        .map(({ id }) => ({ instrumentId: Number(id), range }));
      const found = await inspect(app.database.db, assignments, {
        now: now(),
        maxMissing: 0.05,
        anomalies: true,
      });
      suspicions += [...found.values()].flat().length;
    }
    return { seconds: (performance.now() - started) / 1000, suspicions };
  }
  const full = await check(ALL_TIME, 100);
  const recent = await check({ from: '2024-12-30', to: '2024-12-31' }, 500);
  await annotate(`All: ${full.seconds.toFixed(1)} s. Two days: ${recent.seconds.toFixed(1)} s.`);
  expect(full.suspicions).toBeGreaterThan(800);
  expect(full.seconds).toBeLessThan(60);
  expect(recent.seconds).toBeLessThan(full.seconds / 4);
}, 300_000);
