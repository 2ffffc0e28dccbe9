import { DAY_MS, MINUTE_MS } from '../market/dates.js';
import { readCursors } from '../store/accounts/cursors.js';
import type { Db } from '../store/database.js';

const TRADES_OVERLAP_MS = 10 * MINUTE_MS;
/** Fees, dividends and transfers are posted days after their date. */
const OTHERS_OVERLAP_MS = 14 * DAY_MS;
const SWEEP_OVERLAP_MS = 7 * DAY_MS;

/** The epoch millisecond after which to read each list. Undefined: from its start. */
export interface Windows {
  readonly orders: number | undefined;
  readonly fills: number | undefined;
  readonly others: number | undefined;
  readonly isSweep: boolean;
}

/**
 * Records can turn up late, so each list is read from somewhat before where the last read ended. Once a day, a longer
 * read (the sweep) goes further back.
 */
export async function windowsFor(
  db: Db,
  accountId: number,
  now: number,
  maySweep: boolean,
): Promise<Windows> {
  const cursors = await readCursors(db, accountId, new Date(now - DAY_MS));
  const isSweep = maySweep && now - Number(cursors.sweptAt ?? 0) >= DAY_MS;
  const before = (cursor: Date | null, overlap: number, latest = now): number | undefined =>
    cursor ? Math.min(Number(cursor), latest) - overlap : undefined;
  const overlap = isSweep ? SWEEP_OVERLAP_MS : TRADES_OVERLAP_MS;
  return {
    orders: before(cursors.orders, overlap),
    fills: before(cursors.fills, overlap, Number(cursors.shortSince ?? now)),
    others: isSweep ? undefined : before(cursors.others, OTHERS_OVERLAP_MS),
    isSweep,
  };
}
