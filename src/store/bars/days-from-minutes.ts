import { sql } from 'kysely';
import { groupBy } from '../../base/group.js';
import type { TradedDay } from '../../market/events/price-steps.js';
import type { DateRanges } from '../../market/ranges.js';
import { integers } from '../arrays.js';
import type { Db } from '../database.js';
import { formatMultirange } from '../multirange.js';
import { barsAsOf } from './as-of.js';
import type { StoredSeries } from './read.js';

export interface DaysRequest {
  /** Of minutes, best first. */
  readonly series: readonly StoredSeries[];
  readonly days: DateRanges;
}

/** Each session's first open and last close of New York's regular hours, from the first of the series that has it. */
export async function daysFromMinutes(
  db: Db,
  requests: readonly DaysRequest[],
  asOf: Date | undefined,
): Promise<TradedDay[][]> {
  const asked = requests.flatMap(({ series, days }, request) =>
    series.map(({ id, source }) => ({ request, id, source, days: formatMultirange(days) })),
  );
  const { rows } = await sql<TradedDay & { request: number }>`
    select distinct on (request, session) request, session as date, open, close, source
    from unnest(
           ${integers(asked.map(({ request }) => request))}, ${integers(asked.map(({ id }) => id))},
           ${asked.map(({ source }) => source)}::text[], ${asked.map(({ days }) => days)}::datemultirange[]
         ) with ordinality as s (request, id, source, wanted, rank),
         unnest(wanted) days,
         lateral (
           select session, (array_agg(open order by not is_regular, time))[1] as open,
                  (array_agg(close order by not is_regular, time desc))[1] as close
           from ${barsAsOf('1m', asOf)} bars,
                lateral (
                  select (time at time zone 'America/New_York')::time between '09:30' and '15:59' as is_regular) hours
           where series_id = s.id and time between lower(days) - 1 and upper(days) + 1
             and session >= lower(days) and session < upper(days)
           group by session) bar
    order by request, session, rank`.execute(db);
  const found = groupBy(rows, ({ request }) => request);
  return requests.map((_, request) => found.get(request) ?? []);
}
