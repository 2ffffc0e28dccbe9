import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import { earlier, type IsoDate } from '../../market/dates.js';
import { expirationOf, keyOf, type ListedContract, rootOf } from '../../market/option-contract.js';
import type { Database } from '../database.js';
import { toJson } from '../json.js';
import { registerTickers } from '../symbols/instruments.js';
import { learnRoots } from './roots.js';

/**
 * Records what a source says of some contracts, and returns their ids by symbol. What it leaves unsaid stays as it is.
 * An underlying that it names gets an instrument, which is not tracked.
 * @param on The day that the source speaks of. For a contract that had expired by then, its expiry counts.
 */
export async function registerContracts(
  database: Database,
  source: string,
  contracts: readonly ListedContract[],
  on: IsoDate,
): Promise<Map<string, number>> {
  if (contracts.length === 0) return new Map();
  const rows = [...new Map(contracts.map((each) => [each.symbol, each])).values()].map((contract) => {
    const key = keyOf(contract.symbol);
    return { ...contract, key, root: rootOf(contract.symbol), on: earlier(on, expirationOf(key)) };
  });
  const alike = groupBy(rows, (row) => `${row.root} ${row.on} ${row.underlying}`);
  const mentions = [...alike.values()].map(([first]) => present(first));
  await registerTickers(
    database,
    mentions.flatMap(({ underlying, on }) => (underlying ? { ticker: underlying, on } : [])),
  );
  return database.transaction(async ({ db }) => {
    const roots = await learnRoots(db, mentions);
    const given = rows.map((row) => ({ ...row, root_id: present(roots.on(row.root, row.on)).id }));
    const terms = sql`
      coalesce(g.multiplier, c.multiplier), coalesce(g.style, c.style), coalesce(g.deliverable, c.deliverable)`;
    const { rows: ids } = await sql<{ symbol: string; id: number }>`
      with g as materialized (
        select given.*, (select id from option_symbols where (root_id, key) = (given.root_id, given.key)) as id,
               (select id from sources where name = ${source} and num_nonnulls(multiplier, style, deliverable) > 0) as source_id
        from json_to_recordset(${toJson(given)})
          as given (root_id int, key int8, symbol text, "on" date, multiplier float8, style text, deliverable jsonb)
      ), restated as (
        update option_symbols c set (multiplier, style, deliverable, source_id) = (${terms}, g.source_id)
        from g where c.id = g.id and (c.multiplier, c.style, c.deliverable) is distinct from (${terms})
      ), added as (
        insert into option_symbols (root_id, key, symbol, seen_on, multiplier, style, deliverable, source_id)
        select root_id, key, symbol, "on", multiplier, style, deliverable, source_id from g where id is null
        returning symbol, id
      )
      select symbol, id from added union all select symbol, id from g where id is not null`.execute(db);
    return new Map(ids.map(({ symbol, id }) => [symbol, id]));
  });
}
