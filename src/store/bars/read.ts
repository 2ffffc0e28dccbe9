import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import type { Basis } from '../../market/adjust.js';
import { type Bars, filterBars, type SourcedBars } from '../../market/bar-columns.js';
import { bestOfEachSession } from '../../market/best-source.js';
import { dayNumber, type IsoDate } from '../../market/dates.js';
import type { DateRange, DateRanges } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { integers } from '../arrays.js';
import type { Dataset } from '../coverage/ledger.js';
import type { Db } from '../database.js';
import { exclusionInForce } from './as-of.js';
import { selectBarsOf } from './select.js';
import { windowOf } from './tables.js';

export interface StoredSeries {
  readonly id: number;
  readonly dataset: Dataset;
  readonly source: string;
  readonly basis: Basis;
  readonly omitsSpinOffs: boolean;
  readonly fetched: DateRanges;
  readonly firstBar: IsoDate | null;
  readonly lastBar: IsoDate | null;
  /** Changes with every write to the series. */
  readonly stamp: string;
}

/** By instrument id, best source first. */
export async function seriesOfEach(
  db: Db,
  instrumentIds: readonly number[],
): Promise<Map<number, StoredSeries[]>> {
  const { rows } = await sql<StoredSeries & { instrumentId: number }>`
    select s.id, instrument_id as "instrumentId", dataset, o.name as source, basis, omits_spin_offs as "omitsSpinOffs",
           fetched, first_bar as "firstBar", last_bar as "lastBar",
           concat_ws(':', s.id, version, date_part('epoch', attempted_at)) as stamp
    from series s join sources o on o.id = s.source_id
    where instrument_id = any(${integers(instrumentIds)}) and carried
    order by o.rank, o.id`.execute(db);
  return groupBy(rows, ({ instrumentId }) => instrumentId);
}

export async function seriesOf(db: Db, instrumentId: number): Promise<StoredSeries[]> {
  return (await seriesOfEach(db, [instrumentId])).get(instrumentId) ?? [];
}

/** Some sessions of one instrument. */
export interface BarRequest {
  /** Best first. */
  readonly series: readonly StoredSeries[];
  readonly range: DateRange;
  readonly withExcluded: boolean;
}

interface Exclusion {
  readonly seriesId: number;
  readonly session: IsoDate;
  /** Null for every version of the bar. */
  readonly fetchId: number | null;
}

async function exclusionsOf(
  db: Db,
  seriesIds: readonly number[],
  asOf: Date | undefined,
): Promise<Exclusion[]> {
  if (seriesIds.length === 0) return [];
  const { rows } = await sql<Exclusion>`
    select series_id as "seriesId", session, fetch_id as "fetchId" from bar_exclusions
    where series_id = any(${integers(seriesIds)}) and ${exclusionInForce(asOf)}`.execute(db);
  return rows;
}

function withoutExcluded(bars: Bars, exclusions: readonly Exclusion[] | undefined): Bars {
  if (!exclusions) return bars;
  const byDay = groupBy(exclusions, ({ session }) => dayNumber(session));
  return filterBars(
    bars,
    (row) =>
      !byDay.get(bars.day[row] ?? 0)?.some(({ fetchId }) => fetchId === null || fetchId === bars.origin[row]),
  );
}

/**
 * For each request, its stored bars in ascending order, each session from the first of its series that has it.
 * No two requests may name the same series.
 */
export async function readBars(
  db: Db,
  timeframe: Timeframe,
  requests: readonly BarRequest[],
  asOf?: Date,
): Promise<SourcedBars[]> {
  const windows = requests.flatMap(({ series, range }) => series.map(({ id }) => windowOf(id, range)));
  const excludable = requests.flatMap(({ series, withExcluded }) =>
    timeframe === '1d' && !withExcluded ? series.map(({ id }) => id) : [],
  );
  const [stored, exclusions] = await Promise.all([
    selectBarsOf(db, timeframe, windows, asOf),
    exclusionsOf(db, excludable, asOf),
  ]);
  const excluded = groupBy(exclusions, ({ seriesId }) => seriesId);
  let next = 0;
  return requests.map(({ series }) =>
    bestOfEachSession(
      series.map((each) => ({
        ...each,
        bars: withoutExcluded(present(stored[next++]), excluded.get(each.id)),
      })),
      timeframe !== '1d',
    ),
  );
}
