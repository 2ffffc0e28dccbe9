// Adds option bars to what is stored, and corrects the ones that differ, by the rules of any bar.

import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import { ContractBars, type RootSession } from '../../market/contract-bars.js';
import { integers } from '../arrays.js';
import { type BarCounts, keepExtras, type MergeRules, replaces } from '../bars/merge.js';
import { type BarWrite, heldUpTest } from '../bars/write.js';
import { copyInto } from '../binary-copy.js';
import type { Db, Transaction } from '../database.js';
import { BLOCK_COLUMNS, type Block, decodeOptionBlock, encodeOptionBlocks, OPTION_BLOCKS } from './blocks.js';
import { insertOptionRevisions, type Revised } from './revisions.js';

export interface OptionBarWrite extends Omit<BarWrite, 'series' | 'isLive'> {
  readonly sourceId: number;
  /** No two of the same root and day. */
  readonly sessions: readonly RootSession[];
}

/** By position, the blocks among whose contracts new bars lie, and the one before, which they may fill up. */
async function blocksAround(db: Db, write: OptionBarWrite): Promise<Map<number, Block[]>> {
  const { sessions, sourceId, timeframe } = write;
  const own = sql`
    select * from ${sql.id(OPTION_BLOCKS[timeframe])}
    where root = w.root and session = date '1970-01-01' + w.day and source_id = ${sourceId}`;
  const { rows } = await sql<Block & { position: number }>`
    select position - 1 as position, ${BLOCK_COLUMNS}
    from unnest(
      ${sessions.map(({ root }) => root)}::text[] collate "C", ${integers(sessions.map(({ day }) => day))},
      ${integers(
        sessions.map(({ keys }) => present(keys[0])),
        'int8',
      )},
      ${integers(
        sessions.map(({ keys }) => present(keys.at(-1))),
        'int8',
      )}
    ) with ordinality as w (root, day, low, high, position), lateral (
      (${own} and last_key < w.low order by last_key desc limit 1)
      union all ${own} and last_key >= w.low and first_key <= w.high) b
    order by 1, last_key`.execute(db);
  return groupBy(rows, ({ position }) => position);
}

async function deleteBlocks(db: Db, write: OptionBarWrite, blocks: readonly Block[]): Promise<void> {
  if (blocks.length === 0) return;
  const table = sql.id(OPTION_BLOCKS[write.timeframe]);
  // By address, as without statistics the planner would scan the table whole.
  await sql`
    delete from ${table} where ctid = any(array(
      select (select ctid from ${table}
              where (root, session, source_id, last_key) = (w.root, date '1970-01-01' + day, ${write.sourceId}, key))
      from unnest(
        ${blocks.map(({ root }) => root)}::text[] collate "C", ${integers(blocks.map(({ day }) => day))},
        ${integers(
          blocks.map(({ last_key }) => last_key),
          'int8',
        )}) as w (root, day, key)))`.execute(db);
}

/** Compares one root's session after another with what is stored. */
class SessionMerge {
  readonly counts = { added: 0, revised: 0, unchanged: 0 };
  readonly revised: Revised;
  readonly #stored: ContractBars;

  constructor(
    private readonly write: OptionBarWrite,
    private readonly rules: MergeRules,
  ) {
    const { isIntraday } = write.bars;
    this.revised = { old: new ContractBars(isIntraday), roots: [], replacedBy: [] };
    this.#stored = new ContractBars(isIntraday);
  }

  /** Puts the stored bars that stay and the new ones in `out`, and says whether any is new or changed. */
  take({ root, rows, keys }: RootSession, blocks: readonly Block[], out: ContractBars): boolean {
    const { bars } = this.write;
    const { counts, revised } = this;
    const stored = this.#stored;
    const unchangedBefore = counts.unchanged;
    stored.clear();
    for (const block of blocks) decodeOptionBlock(block, stored);
    out.clear();
    let old = 0;
    const keepOld = (): number => out.add(stored.keys[old] ?? 0, stored.bars, old++);
    rows.forEach((row, position) => {
      const key = keys[position] ?? 0;
      const order = (): number =>
        old === stored.length
          ? 1
          : (stored.keys[old] ?? 0) - key || (stored.bars.time[old] ?? 0) - (bars.time[row] ?? 0);
      while (order() < 0) keepOld();
      if (order() > 0) {
        counts.added++;
        out.add(key, bars, row);
      } else if (replaces(this.rules, bars, row, stored.bars, old)) {
        counts.revised++;
        revised.old.add(key, stored.bars, old);
        revised.roots.push(root);
        revised.replacedBy.push(bars.origin[row] ?? 0);
        keepExtras(out.bars, out.add(key, bars, row), stored.bars, old++);
      } else {
        counts.unchanged++;
        keepOld();
      }
    });
    while (old < stored.length) keepOld();
    return counts.unchanged - unchangedBefore < rows.length;
  }
}

/** The caller holds `lockSessions`. An unchanged bar keeps its fetch, and a block without a change is not written. */
export async function writeOptionBars(tx: Transaction, write: OptionBarWrite): Promise<BarCounts> {
  const { bars, sessions, sourceId, timeframe, fetches } = write;
  if (sessions.length === 0) return { added: 0, revised: 0, unchanged: 0 };
  const stored = await blocksAround(tx.db, write);
  const merged = new ContractBars(bars.isIntraday);
  const storedFetches = new Set<number>();
  for (const block of [...stored.values()].flat()) {
    merged.clear();
    decodeOptionBlock(block, merged);
    for (let row = 0; row < merged.length; row++) storedFetches.add(merged.bars.origin[row] ?? 0);
  }
  const rules = { fillsIn: write.fillsIn, isHeldUp: await heldUpTest(tx.db, write, [...storedFetches]) };
  const { origin } = bars;
  for (let row = 0; row < bars.length; row++) origin[row] = fetches[origin[row] ?? 0]?.id ?? Number.NaN;

  // Blocks must go before COPY begins. Merging twice spares holding a whole market's merged minutes in between.
  const trial = new SessionMerge(write, rules);
  const unchanged = new Set<number>();
  for (const [position, blocks] of stored)
    if (!trial.take(present(sessions[position]), blocks, merged)) unchanged.add(position);
  const outdated = [...stored].flatMap(([position, blocks]) => (unchanged.has(position) ? [] : blocks));
  await deleteBlocks(tx.db, write, outdated);

  const merge = new SessionMerge(write, rules);
  await copyInto(tx, OPTION_BLOCKS[timeframe], sessions.entries(), (out, [position, session]) => {
    if (unchanged.has(position)) merge.counts.unchanged += session.rows.length;
    else if (merge.take(session, stored.get(position) ?? [], merged))
      encodeOptionBlocks(out, { root: session.root, sourceId }, merged);
  });
  await insertOptionRevisions(tx, sourceId, merge.revised);
  return merge.counts;
}
