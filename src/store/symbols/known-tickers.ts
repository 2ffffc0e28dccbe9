import { sql } from 'kysely';
import type { Db } from '../database.js';

/** Those of the tickers for whose instrument some source has given a bar or a name. */
export async function tickersKnownToSources(db: Db, tickers: readonly string[]): Promise<Set<string>> {
  if (tickers.length === 0) return new Set();
  const { rows } = await sql<{ ticker: string }>`
    select ticker from tickers t join instruments i on i.id = t.instrument_id
    where ticker = any(${tickers}::text[])
      and (i.name is not null or exists (select from series where instrument_id = i.id and first_bar is not null))`.execute(
    db,
  );
  return new Set(rows.map(({ ticker }) => ticker));
}
