import { type RawBuilder, sql } from 'kysely';
import { present } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import { ContractBars } from '../../market/contract-bars.js';
import { dayNumber, type IsoDate } from '../../market/dates.js';
import { contractAt, formatContract } from '../../market/option-contract.js';
import { type DateRange, day } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { PastMoment } from '../bars/select.js';
import type { Db } from '../database.js';
import { BLOCK_COLUMNS, type Block, decodeOptionBlock, OPTION_BLOCKS } from './blocks.js';
import { type EarlierBar, revisionsInForce } from './revisions.js';

/** Some days of a root. */
export interface RootWindow extends DateRange {
  readonly root: string;
}

export interface OptionBarRead {
  readonly timeframe: Timeframe;
  /** No two may overlap. */
  readonly windows: readonly RootWindow[] | 'market';
  readonly range: DateRange;
  /** The keys of the contracts that are wanted lie between these. */
  readonly keys: { readonly low: number; readonly high: number };
  /** Picks among those. */
  isWanted(key: number): boolean;
  /** Best first. */
  readonly sourceIds: readonly number[];
  readonly asOf?: Date;
}

/** One root's bars of a session, by contract and then by time. `origin` is a position in `sourceIds`. */
export interface ReadSession {
  readonly root: string;
  readonly found: ContractBars;
}

/** About as many as one statement brings. */
const BARS_A_READ = 100_000;

/** A relation's rows that a read may want, as `b`. */
function wantedOf({ windows, range, keys, sourceIds }: OptionBarRead, relation: string): RawBuilder<unknown> {
  const rows = sql`
    select * from ${sql.raw(relation)} stored
    where session between ${range.from} and ${range.to} and source_id = any(${sourceIds}::int2[])
      and last_key >= ${keys.low} and first_key <= ${keys.high}`;
  if (windows === 'market') return sql`(${rows}) b`;
  return sql`
    json_to_recordset(${JSON.stringify(windows)}) as w (root text, "from" date, "to" date),
    lateral (${rows} and root = w.root collate "C" and session between w.from and w.to offset 0) b`;
}

/** The values of a column, in ascending groups that each have about `BARS_A_READ` bars, or are one larger value. */
async function groupsOf(
  db: Db,
  read: OptionBarRead,
  column: 'session' | 'root',
): Promise<{ values: string[]; bars: number }[]> {
  const { rows } = await sql<{ value: string; bars: number }>`
    select ${sql.id('b', column)} as value, sum(bars) as bars from ${wantedOf(read, OPTION_BLOCKS[read.timeframe])}
    group by 1 order by 1`.execute(db);
  const groups: { values: string[]; bars: number }[] = [];
  for (const { value, bars } of rows) {
    const last = groups.at(-1);
    if (last && last.bars + bars <= BARS_A_READ) {
      last.values.push(value);
      last.bars += bars;
    } else groups.push({ values: [value], bars });
  }
  return groups;
}

/** A read as smaller ones, in order. */
async function* partsOf(db: Db, read: OptionBarRead): AsyncGenerator<OptionBarRead> {
  for (const { values: sessions, bars } of await groupsOf(db, read, 'session')) {
    const part = { ...read, range: { from: present(sessions[0]), to: present(sessions.at(-1)) } };
    if (bars <= BARS_A_READ) yield part;
    else
      for (const { values: roots } of await groupsOf(db, part, 'root'))
        yield { ...part, windows: roots.map((root) => ({ root, ...day(part.range.from) })) };
  }
}

/** Of each contract, the bars of the best source that has any. */
function bestOf(
  { sourceIds, keys: { low, high }, isWanted }: OptionBarRead,
  all: ContractBars,
  sourceOfRow: readonly number[],
  isLater: (fetchId: number) => boolean,
): ContractBars {
  const { keys, bars } = all;
  const rows: number[] = [];
  keys.forEach((key, row) => {
    if (key >= low && key <= high && isWanted(key) && !isLater(bars.origin[row] ?? 0)) rows.push(row);
    bars.origin[row] = sourceIds.indexOf(sourceOfRow[row] ?? 0);
  });
  const compare = (column: ArrayLike<number>, a: number, b: number): number =>
    (column[a] ?? 0) - (column[b] ?? 0);
  rows.sort((a, b) => compare(keys, a, b) || compare(bars.origin, a, b) || compare(bars.time, a, b));
  const best = new ContractBars(bars.isIntraday);
  best.bars.reserve(rows.length);
  let first = -1;
  for (const row of rows) {
    if (keys[row] !== keys[first]) first = row;
    if (bars.origin[row] === bars.origin[first]) best.add(keys[row] ?? 0, bars, row);
  }
  return best;
}

const placeOf = (root: string, session: number): string => `${root} ${session}`;

/** By session and then by root, in flat memory. */
export async function* readOptionBars(db: Db, read: OptionBarRead): AsyncGenerator<ReadSession> {
  const { timeframe, asOf } = read;
  const past = asOf && new PastMoment(asOf);
  const all = new ContractBars(timeframe !== '1d');
  for await (const part of partsOf(db, read)) {
    const { rows } = await sql<Block>`
      select ${BLOCK_COLUMNS} from ${wantedOf(part, OPTION_BLOCKS[timeframe])}
      order by b.session, b.root, source_id, last_key`.execute(db);
    const earlier: EarlierBar[] = asOf
      ? await revisionsInForce(db, timeframe, (relation) => wantedOf(part, relation), asOf)
      : [];
    const revisions = groupBy(earlier, ({ root, date }) => placeOf(root, dayNumber(date)));
    for (const [place, blocks] of groupBy(rows, (block) => placeOf(block.root, block.day))) {
      const sourceOfRow: number[] = [];
      all.clear();
      for (const block of blocks) {
        decodeOptionBlock(block, all);
        while (sourceOfRow.length < all.length) sourceOfRow.push(block.source_id);
      }
      for (const bar of revisions.get(place) ?? []) {
        all.bars.add(bar, bar.fetchId);
        all.keys.push(bar.key);
        sourceOfRow.push(bar.sourceId);
      }
      const later = await past?.laterFetchesIn(db, all.bars);
      const found = bestOf(read, all, sourceOfRow, (fetchId) => later?.has(fetchId) === true);
      if (found.length > 0) yield { root: present(blocks[0]).root, found };
    }
  }
}

/** The ex-dates of an instrument's splits on some days. */
export async function splitsDuring(
  db: Db,
  instrumentId: number,
  { from, to }: DateRange,
): Promise<IsoDate[]> {
  const { rows } = await sql<{ date: IsoDate }>`
    select ex_date as date from corporate_events
    where instrument_id = ${instrumentId} and kind = 'split' and ex_date between ${from} and ${to} order by 1`.execute(
    db,
  );
  return rows.map(({ date }) => date);
}

/** Some contract that has a bar from a source, on the latest of some days on which one has. */
export async function lastStoredBar(
  db: Db,
  timeframe: Timeframe,
  source: string,
  { from, to }: DateRange,
): Promise<{ symbol: string; session: IsoDate } | undefined> {
  const { rows } = await sql<{ root: string; key: number; session: IsoDate }>`
    select root, first_key as key, session from ${sql.id(OPTION_BLOCKS[timeframe])}
    where session between ${from} and ${to} and source_id = (select id from sources where name = ${source})
    order by session desc limit 1`.execute(db);
  return rows.map(({ root, key, session }) => ({
    symbol: formatContract(contractAt(root, key)),
    session,
  }))[0];
}

/** How many roots have a bar on some days. */
export async function countRoots(db: Db, { from, to }: DateRange, timeframe: Timeframe): Promise<number> {
  const { rows } = await sql<{ roots: number }>`
    select count(distinct root) as roots from option_roots r
    where (select true from ${sql.id(OPTION_BLOCKS[timeframe])}
           where root = r.root and session between ${from} and ${to} limit 1)`.execute(db);
  return present(rows[0]).roots;
}
