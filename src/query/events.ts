import { eventsOfEach } from '../adjustments/read-events.js';
import { present } from '../base/errors.js';
import { requireOrder } from '../base/input.js';
import { cumulative, tidy } from '../market/adjust.js';
import type { CorporateEvent } from '../market/corporate-action.js';
import { isTimeframe } from '../market/dataset.js';
import { addDays, type IsoDate } from '../market/dates.js';
import { factorsOf } from '../market/events/factors.js';
import type { Instrument } from '../market/instrument.js';
import {
  ALL_TIME,
  clip,
  type DateRange,
  type DateRanges,
  describeRange,
  describeRanges,
  hull,
  overlaps,
  subtract,
  union,
} from '../market/ranges.js';
import type { StoredSeries } from '../store/bars/read.js';
import type { Db } from '../store/database.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { marketWarnings } from '../symbols/market-coverage.js';
import { type MemberSelection, selectMembers } from '../symbols/members.js';
import { unfetchedDays } from './warnings.js';

interface EventQuery {
  readonly from?: IsoDate;
  readonly to?: IsoDate;
  readonly asOf?: Date;
}

/** The events that adjust an instrument's bars, and the one that ends them. */
export async function queryActions(
  db: Db,
  instrument: Instrument,
  { from = ALL_TIME.from, to = ALL_TIME.to, asOf }: EventQuery,
): Promise<CorporateEvent[]> {
  requireOrder(from, to);
  const found: CorporateEvent[] = [];
  for await (const { events } of eventsOfEach(db, [instrument], asOf))
    for (const { factor: _, closedOn: __, ...event } of events)
      if (from <= event.exDate && event.exDate <= to) found.push(event);
  return found;
}

interface EventRow extends CorporateEvent {
  readonly symbol: string;
  readonly instrumentId: number;
  readonly factor: number | null;
  readonly splitAdjustedCash: number | null;
}

/** So that events which were never fetched do not pass for none. The whole market's are wanted only where it has bars. */
function gapsIn(
  symbol: string,
  series: readonly StoredSeries[],
  { from, to = ALL_TIME.to, all }: EventQuery & MemberSelection,
  unfetched: (known: DateRanges, asked: DateRange) => DateRanges,
): string[] {
  const traded = hull(
    series.flatMap(({ firstBar, lastBar }) => (firstBar && lastBar ? { from: firstBar, to: lastBar } : [])),
  );
  if (!traded)
    return all
      ? []
      : [`No bars of ${symbol} are stored, so its events may be missing. Run: barkeep backfill ${symbol}`];
  const fetched = (isActions: boolean): DateRanges =>
    union(
      ...series
        .filter(({ dataset }) => (isActions ? dataset === 'actions' : isTimeframe(dataset)))
        .map((each) => each.fetched),
    );
  // Up to the first bar and after the last, an event adjusts nothing.
  const idle = subtract(fetched(false), union([{ ...traded, from: addDays(traded.from, 1) }]));
  const [asked] = clip([{ from: from ?? traded.from, to }], all ? traded : ALL_TIME);
  const gaps = asked ? unfetched(union(fetched(true), idle), asked) : [];
  if (!gaps[0]) return [];
  return [
    `The events of ${symbol} have not been fetched for ${describeRanges(gaps)}. Run: barkeep backfill ${symbol} --from ${gaps[0].from}`,
  ];
}

/** The events of many instruments, named as in a panel of their bars. */
export async function queryEvents(
  db: Db,
  query: EventQuery & MemberSelection,
  now: number,
): Promise<{ actions: EventRow[]; aliases: Record<string, string>; warnings: string[] }> {
  const { from = ALL_TIME.from, to = ALL_TIME.to, asOf } = query;
  requireOrder(from, to);
  const { members, aliases, warnings } = await selectMembers(db, query, now);
  const actions: EventRow[] = [];
  const calendars = await loadCalendars(db);
  if (query.all) warnings.push(...(await marketWarnings(db, calendars.XNYS, '1d', query, now)));
  let position = 0;
  const instruments = members.map(({ instrument }) => instrument);
  for await (const { events, doubts, series } of eventsOfEach(db, instruments, asOf)) {
    const { name: symbol, instrument } = present(members[position++]);
    const splits = cumulative(factorsOf(events, 'split'));
    for (const { closedOn: _, ...event } of events) {
      const { kind, exDate, value } = event;
      if (exDate < from || to < exDate) continue;
      const later = splits.find((split) => split.exDate > exDate)?.price ?? 1;
      const splitAdjustedCash = kind === 'dividend' ? tidy(value * later) : null;
      actions.push({ symbol, instrumentId: instrument.id, ...event, splitAdjustedCash });
    }
    if (!asOf)
      warnings.push(
        ...gapsIn(symbol, series, query, (days, asked) =>
          unfetchedDays(calendars, instrument, days, asked, now),
        ),
      );
    for (const doubt of doubts.filter((each) => each.affects && overlaps(each, { from, to })))
      warnings.push(`${symbol}, ${describeRange(doubt)}: ${doubt.message}`);
  }
  return { actions, aliases, warnings };
}
