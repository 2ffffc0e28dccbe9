import { type RawBuilder, sql } from 'kysely';
import type { Bar } from '../../market/bar.js';
import type { ContractBars } from '../../market/contract-bars.js';
import type { Timeframe } from '../../market/timeframe.js';
import { storedBy } from '../bars/as-of.js';
import { encodeRow, rowColumns } from '../bars/row-format.js';
import { copyInto } from '../binary-copy.js';
import type { Db, Transaction } from '../database.js';

/** Stored bars that are being replaced, each with its root and the fetch that replaces it. */
export interface Revised {
  readonly old: ContractBars;
  readonly roots: string[];
  readonly replacedBy: number[];
}

export async function insertOptionRevisions(
  tx: Transaction,
  sourceId: number,
  { old, roots, replacedBy }: Revised,
): Promise<void> {
  if (old.length === 0) return;
  const columns = rowColumns(old.bars.isIntraday).replace('series_id', 'source_id');
  await copyInto(
    tx,
    `option_bar_revisions (${columns}, replaced_by, root, key)`,
    roots.entries(),
    (out, [row, root]) => {
      encodeRow(out, sourceId, old.bars, row, replacedBy[row], 2);
      out.text(root);
      out.int8(old.keys[row] ?? 0);
    },
  );
}

export interface EarlierBar extends Bar {
  readonly root: string;
  readonly key: number;
  readonly sourceId: number;
  readonly fetchId: number;
}

/**
 * The versions that stood at a moment and have been replaced since.
 * @param rows Gives those to look among as `b`, from a table's name.
 */
export async function revisionsInForce(
  db: Db,
  timeframe: Timeframe,
  rows: (table: string) => RawBuilder<unknown>,
  asOf: Date,
): Promise<EarlierBar[]> {
  const found = await sql<EarlierBar>`
    select b.root, key, source_id as "sourceId", fetch_id as "fetchId", session as date,
           round(1000 * date_part('epoch', time)) as time, open, high, low, close, volume, vwap, trades
    from ${rows('(select *, key as first_key, key as last_key from option_bar_revisions)')}
    where (time is null) = ${timeframe === '1d'}
      and ${storedBy('fetch_id', asOf)} and not ${storedBy('replaced_by', asOf)}`.execute(db);
  return found.rows;
}
