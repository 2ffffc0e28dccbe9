import { type RawBuilder, sql } from 'kysely';
import { present } from '../../base/errors.js';
import { TickerIndex } from '../../market/instrument.js';
import { contractAt, formatContract, guessUnderlying } from '../../market/option-contract.js';
import { OptionRoots, type RootMention, type RootSpan } from '../../market/option-roots.js';
import { type DateRange, overlaps } from '../../market/ranges.js';
import { integers } from '../arrays.js';
import { type Db, lock } from '../database.js';
import { instrumentsByTicker } from './instruments.js';

/** A second key of the registry's lock. */
const CONTRACTS = 1;

export interface StoredSpan extends RootSpan {
  /** Its underlying's latest ticker. */
  readonly underlying: string;
}

async function selectSpans(db: Db, where: RawBuilder<unknown>): Promise<StoredSpan[]> {
  const { rows } = await sql<StoredSpan>`
    select id, root, valid_from as from, valid_to as to, ticker, underlying_id as "underlyingId",
           coalesce((select symbol from instruments where id = underlying_id), ticker) as underlying,
           case when stated_from is not null then json_build_object('from', stated_from, 'to', stated_to) end as stated
    from option_roots where ${where} order by root, valid_from`.execute(db);
  return rows;
}

export function spansOfRoots(db: Db, roots: readonly string[] | 'all'): Promise<StoredSpan[]> {
  return selectSpans(db, roots === 'all' ? sql`true` : sql`root = any(${roots}::text[])`);
}

/** Those in which a contract is known, oldest first. */
export function spansOfContract(db: Db, symbol: string): Promise<StoredSpan[]> {
  return selectSpans(db, sql`id in (select root_id from option_symbols where symbol = ${symbol})`);
}

/** The roots of some instruments, and those with no instrument yet that go by one of some tickers. */
export function spansOfUnderlyings(
  db: Db,
  ids: readonly number[],
  tickers: readonly string[],
): Promise<StoredSpan[]> {
  return selectSpans(
    db,
    sql`underlying_id = any(${integers(ids)}) or (underlying_id is null and ticker = any(${tickers}::text[]))`,
  );
}

/** Holds the roots and their contracts still until the transaction ends. */
async function editRoots(db: Db, where: RawBuilder<unknown>): Promise<[OptionRoots, RootSpan[]]> {
  await lock(db, 'registry', CONTRACTS);
  const spans = await selectSpans(db, where);
  const { rows } = await sql<{ id: number }>`select coalesce(max(id), 0) as id from option_roots`.execute(db);
  return [new OptionRoots(spans, present(rows[0]).id), spans];
}

/** Gives a span a contract for each that has a bar on its days. One that traded across a cut is thus on both sides. */
async function recoverContracts(db: Db, { id, root, from, to }: RootSpan): Promise<void> {
  const { rows } = await sql<{ key: number; session: string }>`
    select key, min(session) as session
    from (select * from option_daily_blocks union all select * from option_minute_blocks) b, unnest(keys) key
    where root = ${root} and session between ${from} and ${to} group by key`.execute(db);
  const found = rows.map((row) => ({ ...row, symbol: formatContract(contractAt(root, row.key)) }));
  await sql`
    insert into option_symbols (root_id, key, seen_on, symbol)
    select ${id}, key, session, symbol
    from json_to_recordset(${JSON.stringify(found)}) as found (key int8, session date, symbol text)
    on conflict do nothing`.execute(db);
}

async function save(db: Db, { changed, cuts }: OptionRoots): Promise<void> {
  if (changed.size === 0) return;
  await sql`
    insert into option_roots
    select id, root, "from", "to", ticker, "underlyingId", (stated ->> 'from')::date, (stated ->> 'to')::date
    from json_to_recordset(${JSON.stringify([...changed.values()])})
      as span (id int, root text, "from" date, "to" date, ticker text, "underlyingId" int, stated json)
    on conflict (id) do update set (valid_from, valid_to, ticker, underlying_id, stated_from, stated_to) = (
      excluded.valid_from, excluded.valid_to, excluded.ticker, excluded.underlying_id, excluded.stated_from,
      excluded.stated_to)`.execute(db);
  for (const { earlier, later } of cuts) {
    await sql`
      update option_symbols set root_id = ${later.id}
      where root_id = ${earlier.id} and seen_on >= ${later.from}`.execute(db);
    await recoverContracts(db, earlier);
    await recoverContracts(db, later);
  }
}

/** Makes sure that each root has a span on its day. Call it in a transaction. */
export async function learnRoots(db: Db, mentions: readonly RootMention[]): Promise<OptionRoots> {
  await lock(db, 'registry', 0, true);
  const names = [...new Set(mentions.map(({ root }) => root))];
  const [roots] = await editRoots(db, sql`root = any(${names}::text[])`);
  const tickers = new Set(mentions.map(({ root, underlying }) => underlying ?? guessUnderlying(root)));
  const registry = new TickerIndex(await instrumentsByTicker(db, [...tickers]));
  for (const mention of mentions) roots.learn(mention, registry);
  await save(db, roots);
  return roots;
}

/** Gives an instrument's options of some days to another, or to none. Bars are filed by root, so none moves. */
export async function moveOptions(
  db: Db,
  from: number,
  to: number | undefined,
  days: DateRange,
): Promise<void> {
  const [roots, spans] = await editRoots(db, sql`underlying_id = ${from}`);
  const change = to === undefined ? { underlyingId: null, stated: null } : { underlyingId: to };
  for (const span of spans) if (overlaps(span, days)) roots.reassign(span, days, change);
  await save(db, roots);
}
