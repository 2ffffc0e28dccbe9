// What people write first: fetch each day, and upsert it 500 rows at a time into one wide, indexed table.
import { groupedPath } from '../prepared-polygon.mjs';
import { seconds } from '../report.mjs';

const ROWS_PER_UPSERT = 500;
const COLUMNS = 8;

async function createTable(client) {
  await client.query(`
    create table market_data (
      id bigserial primary key,
      symbol varchar(20) not null,
      "timestamp" timestamptz not null,
      open numeric, high numeric, low numeric, close numeric, volume numeric,
      source varchar(20) not null,
      created_at timestamptz not null default now(),
      unique (symbol, "timestamp", source)
    );
    create index on market_data (symbol);
    create index on market_data ("timestamp")`);
}

async function upsertAll(client, baseUrl, sessions) {
  for (const session of sessions) {
    const { results } = await (await fetch(baseUrl + groupedPath(session))).json();
    for (let start = 0; start < results.length; start += ROWS_PER_UPSERT) {
      const rows = results.slice(start, start + ROWS_PER_UPSERT);
      const slots = (row) => Array.from({ length: COLUMNS }, (_, column) => `$${row * COLUMNS + column + 1}`);
      await client.query(
        `insert into market_data (symbol, "timestamp", open, high, low, close, volume, source)
         values ${rows.map((_, row) => `(${slots(row)})`)}
         on conflict (symbol, "timestamp", source) do update set
           open = excluded.open, high = excluded.high, low = excluded.low,
           close = excluded.close, volume = excluded.volume`,
        rows.flatMap(({ T, o, h, l, c, v }) => [T, session, o, h, l, c, v, 'polygon']),
      );
    }
  }
}

export function usualScript(baseUrl, sessions) {
  return async (client) => {
    await createTable(client);
    return seconds(() => upsertAll(client, baseUrl, sessions));
  };
}
