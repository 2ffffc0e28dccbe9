import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import type { Basis } from '../../market/adjust.js';
import { type Bars, filterBars, type SourcedBars } from '../../market/bar-columns.js';
import { bestOfEachSession } from '../../market/best-source.js';
import type { Dataset } from '../../market/dataset.js';
import { dayNumber, type IsoDate } from '../../market/dates.js';
import type { DateRange, DateRanges } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { integers } from '../arrays.js';
import type { Db } from '../database.js';
import { exclusionInForce } from './as-of.js';
import { type Economy, type PastMoment, selectBarsOf } from './select.js';
import { windowOf } from './tables.js';

interface Exclusion {
  readonly session: IsoDate;
  /** Null for every version of the bar. */
  readonly fetchId: number | null;
}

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
  /** Its daily bars that reads pass over. */
  readonly exclusions: readonly Exclusion[] | null;
}

/** By instrument id, best source first. Only the exclusions go by `asOf`. */
export async function seriesOfEach(
  db: Db,
  instrumentIds: readonly number[],
  asOf?: Date,
): Promise<Map<number, StoredSeries[]>> {
  const { rows } = await sql<StoredSeries & { instrumentId: number }>`
    select s.id, instrument_id as "instrumentId", dataset, o.name as source, basis, omits_spin_offs as "omitsSpinOffs",
           fetched, first_bar as "firstBar", last_bar as "lastBar",
           concat_ws(':', s.id, version, date_part('epoch', attempted_at)) as stamp,
           (select json_agg(json_build_object('session', session, 'fetchId', fetch_id)) from bar_exclusions
            where series_id = s.id and ${exclusionInForce(asOf)}) as exclusions
    from series s join sources o on o.id = s.source_id
    where instrument_id = any(${integers(instrumentIds)}) and carried
    order by o.rank, o.id`.execute(db);
  return groupBy(rows, ({ instrumentId }) => instrumentId);
}

export async function seriesOf(db: Db, instrumentId: number, asOf?: Date): Promise<StoredSeries[]> {
  return (await seriesOfEach(db, [instrumentId], asOf)).get(instrumentId) ?? [];
}

/** Some sessions of one instrument. */
export interface BarRequest {
  /** Best first. */
  readonly series: readonly StoredSeries[];
  readonly range: DateRange;
  readonly withExcluded: boolean;
}

function withoutExcluded(bars: Bars, exclusions: readonly Exclusion[] | null): Bars {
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
  past?: PastMoment,
  economy?: Economy,
): Promise<SourcedBars[]> {
  const windows = requests.flatMap(({ series, range }) => series.map(({ id }) => windowOf(id, range)));
  // Only these two go by a bar's fetch.
  const needsFetches = past || requests.some(({ series }) => series.some(({ exclusions }) => exclusions));
  const unread = new Set([...(economy?.unread ?? []), ...(needsFetches ? [] : (['origin'] as const))]);
  const stored = await selectBarsOf(db, timeframe, windows, past, { ...economy, unread });
  let next = 0;
  return requests.map(({ series, withExcluded }) =>
    bestOfEachSession(
      series.map((each) => ({
        ...each,
        bars: withoutExcluded(present(stored[next++]), withExcluded ? null : each.exclusions),
      })),
      timeframe !== '1d',
    ),
  );
}
