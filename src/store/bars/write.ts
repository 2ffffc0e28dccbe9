// Adds new bars to what is stored, and corrects the ones that differ.

import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import { BarBuffer } from '../../market/bar-buffer.js';
import type { Bars } from '../../market/bar-columns.js';
import type { Timeframe } from '../../market/timeframe.js';
import { integers } from '../arrays.js';
import type { Db, Transaction } from '../database.js';
import { endOfPeriod, periodOf } from './blocks/periods.js';
import { deleteStored, insertBlocks, insertRevisions, insertRows, type SeriesBars } from './insert.js';
import { type BarCounts, Merge, type MergeRules } from './merge.js';
import { fetchesIn, selectStored } from './select.js';
import type { SeriesWindow } from './tables.js';

export interface BarWrite extends Omit<MergeRules, 'isHeldUp'> {
  readonly timeframe: Timeframe;
  readonly bars: Bars;
  /** Each one's rows of `bars`, in ascending order of time. */
  readonly series: readonly { readonly seriesId: number; readonly rows: readonly number[] }[];
  /** What `origin` is a position in. Writing replaces it with their ids. */
  readonly fetches: readonly { readonly id: number; readonly askedAt?: number }[];
  /** Epoch milliseconds. */
  readonly now: number;
}

type Rows = BarWrite['series'][number];

/** Bars this many days apart have windows that do not overlap. */
const FAR_APART: Record<Timeframe, number> = { '1d': 32, '1m': 3 };

/** Cuts each series' rows where they skip days, so that the years between two new bars are not read. */
function stretchesOf({ timeframe, bars: { day }, series }: BarWrite): Rows[] {
  const stretches: Rows[] = [];
  for (const each of series) {
    const { seriesId, rows } = each;
    let start = 0;
    for (let next = 1; next < rows.length; next++) {
      if ((day[rows[next] ?? 0] ?? 0) - (day[rows[next - 1] ?? 0] ?? 0) < FAR_APART[timeframe]) continue;
      stretches.push({ seriesId, rows: rows.slice(start, next) });
      start = next;
    }
    stretches.push(start === 0 ? each : { seriesId, rows: rows.slice(start) });
  }
  return stretches;
}

/** Where the stored bars lie that new ones could replace or share a block with. */
function windowAround({ day, time, isIntraday }: Bars, { seriesId, rows }: Rows): SeriesWindow {
  const first = rows[0] ?? 0;
  const last = rows.at(-1) ?? 0;
  const firstDay = day[first] ?? 0;
  const lastDay = day[last] ?? 0;
  // A file that was imported in another time zone may have put the same minute in the next session.
  if (isIntraday)
    return {
      seriesId,
      firstDay: firstDay - 1,
      lastDay: lastDay + 1,
      firstTime: time[first],
      lastTime: time[last],
    };
  return { seriesId, firstDay: periodOf(firstDay, false), lastDay: endOfPeriod(lastDay, false) };
}

/** Whether a new fetch was asked for before a stored one. A time in the future is a wrong clock's. */
export async function heldUpTest(
  db: Db,
  { fetches, now }: Pick<BarWrite, 'fetches' | 'now'>,
  stored: readonly number[],
): Promise<MergeRules['isHeldUp']> {
  const asked = new Map(fetches.flatMap(({ id, askedAt }) => (askedAt === undefined ? [] : [[id, askedAt]])));
  if (asked.size === 0 || stored.length === 0) return () => false;
  const { rows } = await sql<{ id: number; at: Date }>`
    select id, asked_at as at from fetches
    where id = any(${integers(stored)})
      and asked_at > ${new Date(Math.min(...asked.values()))} and asked_at <= ${new Date(now)}`.execute(db);
  for (const { id, at } of rows) asked.set(id, at.getTime());
  return (fetch, storedFetch) => (asked.get(fetch) ?? Number.NaN) < (asked.get(storedFetch) ?? Number.NaN);
}

/** A vote is against a bar's prices, so it goes on to a version that differs only in its VWAP or trade count. */
async function carryVotes(db: Db, { samePrices }: Merge): Promise<void> {
  if (samePrices.length === 0) return;
  const column = (position: number): ReturnType<typeof integers> =>
    integers(samePrices.map((each) => each[position] ?? 0));
  await sql`
    insert into bar_exclusions (series_id, session, fetch_id, reason, restored_at, restored_reason)
    select x.series_id, x.session, new_fetch, reason, restored_at, restored_reason
    from unnest(${column(0)}, ${column(1)}, ${column(2)}, ${column(3)}) same (series_id, day, old_fetch, new_fetch)
    join bar_exclusions x on (x.series_id, x.session, x.fetch_id) = (same.series_id, date '1970-01-01' + day, old_fetch)`.execute(
    db,
  );
}

/** The caller holds `lockSessions`. An unchanged bar keeps its fetch, and a period without a change is not written. */
export async function writeBars(tx: Transaction, write: BarWrite): Promise<BarCounts> {
  const { timeframe, bars, fetches } = write;
  const series = stretchesOf(write);
  const windows = series.map((each) => windowAround(bars, each));
  const stored = await selectStored(tx.db, timeframe, windows);
  const merge = new Merge(timeframe, stored.bars, {
    ...write,
    isHeldUp: await heldUpTest(tx.db, write, fetchesIn(stored.bars)),
  });

  const fetchIds = fetches.map(({ id }) => id);
  const { origin } = bars;
  for (let row = 0; row < bars.length; row++) origin[row] = fetchIds[origin[row] ?? 0] ?? Number.NaN;

  const lent = new BarBuffer(bars.isIntraday);
  /** A series' rows one after another. They are copied only if they do not lie so. */
  function gather({ seriesId, rows }: Rows): SeriesBars {
    const start = rows[0] ?? 0;
    if (rows.every((row, position) => row === start + position))
      return { seriesId, bars, start, end: start + rows.length };
    lent.length = 0;
    lent.addRows(bars, rows);
    return { seriesId, bars: lent, start: 0, end: lent.length };
  }

  const isFresh = ({ seriesId }: { seriesId: number }): boolean =>
    !write.isLive && !stored.spans.has(seriesId);
  series.forEach((each, position) => {
    if (!isFresh(each)) merge.take(present(windows[position]), gather(each), stored.spans.get(each.seriesId));
  });
  const fresh = series.filter(isFresh);
  function* blocks(): Generator<SeriesBars> {
    yield* merge.blocks;
    for (const each of fresh) yield gather(each);
  }

  await deleteStored(tx.db, timeframe, merge.outdated);
  if (fresh.length + merge.blocks.length > 0) await insertBlocks(tx, timeframe, blocks());
  await insertRows(tx, timeframe, merge.rows);
  await insertRevisions(tx, timeframe, merge.replaced, merge.replacedBy);
  await carryVotes(tx.db, merge);
  const { counts } = merge;
  return { ...counts, added: fresh.reduce((sum, { rows }) => sum + rows.length, counts.added) };
}
