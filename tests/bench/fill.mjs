import { pino } from 'pino';
import { BAR_TABLES, ensurePartitions } from '../../dist/src/store/bars/tables.js';
import { Database } from '../../dist/src/store/database.js';

/** Stores daily bars of the symbols S1, S2 and so on by SQL, which is quicker than a backfill. */
export async function fill(client, url, symbols, sessions) {
  const range = { from: sessions[0], to: sessions.at(-1) };
  const database = new Database(url, pino());
  await ensurePartitions(database, BAR_TABLES['1d'], range).finally(() => database.close());
  await client.query(`
    set search_path = data_ingestion;
    insert into runs values (gen_random_uuid(), 'bench', 'backfill', now());
    insert into fetches (run_id, source_id, request, http_requests)
      select id, 1, 'bench', 1 from runs, generate_series(1, ${sessions.length});
    with made as (
      insert into instruments (symbol, calendar) select 'S' || n, 'XNYS' from generate_series(1, ${symbols}) n returning *
    ), named as (
      insert into tickers (instrument_id, ticker) select id, symbol from made
    )
    insert into series (instrument_id, source_id, dataset, fetched, carried, first_bar, last_bar)
      select id, 1, dataset, '{[${range.from},${range.to}]}', true, '${range.from}', '${range.to}'
      from made, unnest(array['1d', 'actions']) dataset;
    insert into corporate_actions (series_id, kind, ex_date, value, fetch_id)
      select id, 'split', '${sessions[1250]}', 1.5, 1 from series where dataset = 'actions' and instrument_id % 10 = 0`);
  await client.query(
    `insert into daily_bars
     select id, session, price, price + 1, price - 1, price + 0.25, round(random() * 1e6), n
     from (select s.id, session, n, round(10000 + random() * 1000) / 100 as price
           from (select id from series where dataset = '1d' order by id) s,
                unnest($1::date[]) with ordinality days (session, n)) bars`,
    [sessions],
  );
  await client.query('analyze');
}
