import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import type { RootSession } from '../../market/contract-bars.js';
import { dateOfDay, earlier, type IsoDate } from '../../market/dates.js';
import {
  type ContractTerms,
  contractAt,
  expirationOf,
  formatContract,
  keyOf,
  type ListedContract,
  rootOf,
} from '../../market/option-contract.js';
import { integers } from '../arrays.js';
import { copyInto } from '../binary-copy.js';
import type { Database, Db } from '../database.js';
import { toJson } from '../json.js';
import { registerTickers } from '../symbols/instruments.js';
import { learnRoots } from '../symbols/option-roots.js';

const ROW_BYTES = 80;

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

/** Gives a row, with no terms, to each contract that has a bar and none yet. */
export function registerTraded(database: Database, sessions: readonly RootSession[]): Promise<void> {
  return database.transaction(async (tx) => {
    const { db } = tx;
    const mentions = sessions.map(({ root, day, keys }) => ({ root, day, keys, on: dateOfDay(day) }));
    const roots = await learnRoots(db, mentions);
    const bySpan = groupBy(mentions, ({ root, on }) => present(roots.on(root, on)).id);
    const lowest = [...bySpan.values()].map((own) => Math.min(...own.map(({ keys }) => present(keys[0]))));
    const { rows } = await sql<{ id: number; keys: number[] | null }>`
      select span.id, (select json_agg(key) from option_symbols where root_id = span.id and key >= low) as keys
      from unnest(${integers([...bySpan.keys()])}, ${integers(lowest, 'int8')}) as span (id, low)`.execute(
      db,
    );
    const target = 'option_symbols (root_id, key, seen_on, symbol)';
    await copyInto(tx, target, rows, (out, span) => {
      const known = new Set(span.keys);
      for (const { root, day, keys } of present(bySpan.get(span.id))) {
        for (const key of keys) {
          if (known.has(key)) continue;
          known.add(key);
          out.row(4, ROW_BYTES);
          out.int4(span.id);
          out.int8(key);
          out.date(day);
          out.text(formatContract(contractAt(root, key)));
        }
      }
    });
  });
}

export interface StoredContract extends ContractTerms {
  readonly rootId: number;
  readonly key: number;
  readonly symbol: string;
  /** The last source to give any of its terms. */
  readonly source: string | null;
}

/** The contracts of some spans of roots whose keys lie within bounds, in the order of the spans and then of the keys. */
export async function contractsOf(
  db: Db,
  spanIds: readonly number[],
  { low, high }: { low: number; high: number },
): Promise<StoredContract[]> {
  const { rows } = await sql<StoredContract>`
    select root_id as "rootId", key, symbol, multiplier, deliverable, style,
           (select name from sources where id = source_id) as source
    from unnest(${integers(spanIds)}) with ordinality as span (id, position), lateral (
      select * from option_symbols where root_id = span.id and key between ${low} and ${high} offset 0) c
    order by position, key`.execute(db);
  return rows;
}

/** Of those of some contracts that have any terms, the source that last gave them. */
export async function termsSources(db: Db, symbols: readonly string[]): Promise<Map<string, string>> {
  if (symbols.length === 0) return new Map();
  const { rows } = await sql<{ symbol: string; name: string }>`
    select symbol, name from option_symbols join sources o on o.id = source_id
    where symbol = any(${symbols}::text[])`.execute(db);
  return new Map(rows.map(({ symbol, name }) => [symbol, name]));
}

/** Those of some symbols that no source has listed or had a bar of. */
export async function unknownContracts(db: Db, symbols: readonly string[]): Promise<string[]> {
  const { rows } = await sql<{ given: string }>`
    select given from unnest(${symbols}::text[]) given
    where (select true from option_symbols where symbol = given collate "C" limit 1) is null`.execute(db);
  return rows.map(({ given }) => given);
}

export async function hasContractsFrom(db: Db, underlyingId: number, lowestKey: number): Promise<boolean> {
  const { rows } = await sql`
    select from option_roots r, lateral (select from option_symbols where root_id = r.id and key >= ${lowestKey} limit 1) c
    where underlying_id = ${underlyingId} and valid_to >= ${expirationOf(lowestKey)}`.execute(db);
  return rows.length > 0;
}
