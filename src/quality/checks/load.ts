import { type Bars, filterBars } from '../../market/bar-columns.js';
import { dayNumber } from '../../market/dates.js';
import { isInOtherCurrency } from '../../market/events/currencies.js';
import { tradedDaysOf } from '../../market/events/price-steps.js';
import { resolveEvents } from '../../market/events/resolve.js';
import type { Entry } from '../../market/instrument.js';
import { ALL_TIME, clip, type DateRanges, hull, includes, union } from '../../market/ranges.js';
import { readReports } from '../../store/actions/read.js';
import type { Db } from '../../store/database.js';
import {
  type InspectedSeries,
  readRejects,
  readSeries,
  type Window,
} from '../../store/quality/inspection.js';
import { readDailyBars } from '../../store/quality/inspection-bars.js';
import { loadCalendars } from '../../store/symbols/closures.js';
import { readEntries } from '../../store/symbols/registry.js';
import { ACTION_CONTEXT_DAYS, widen } from './context.js';
import { bestOf, type Feed } from './feeds.js';
import type { Subject } from './subject.js';

function barSpan({ firstBar, lastBar }: InspectedSeries): DateRanges {
  return firstBar && lastBar ? [{ from: firstBar, to: lastBar }] : [];
}

function lifeOf({ tickers, facts }: Entry, series: readonly InspectedSeries[]): DateRanges {
  const traded = hull(series.flatMap(barSpan));
  const listed = clip(union(tickers), { from: facts.listedOn ?? ALL_TIME.from, to: ALL_TIME.to });
  return traded ? clip(listed, traded) : [];
}

/** A series' bars without the excluded ones. Undefined if none is left. */
function feedOf({ source, excluded }: InspectedSeries, stored: Bars | undefined): Feed | undefined {
  if (!stored) return undefined;
  const excludedDays = new Set(excluded.map(dayNumber));
  const bars =
    excluded.length === 0 ? stored : filterBars(stored, (row) => !excludedDays.has(stored.day[row] ?? 0));
  return bars.length > 0 ? { ...bars, source } : undefined;
}

/** Reads a batch of instruments in a fixed number of queries. */
export async function loadSubjects(db: Db, windows: readonly Window[]): Promise<Subject[]> {
  const calendars = await loadCalendars(db);
  const entries = await readEntries(db, { ids: windows.map(({ instrumentId }) => instrumentId) });
  const ledger = await readSeries(db, windows);
  const rejects = await readRejects(db, windows);
  const reported = await readReports(
    db,
    entries.map(({ id }) => id),
  );
  const seriesOf = (id: number, dataset: InspectedSeries['dataset']): InspectedSeries[] =>
    ledger.get(id)?.filter((each) => each.dataset === dataset) ?? [];
  const stored = await readDailyBars(
    db,
    windows.flatMap((window) =>
      seriesOf(window.instrumentId, '1d').flatMap((series) =>
        clip(barSpan(series), window).map((range) => ({ ...series, ...range })),
      ),
    ),
  );

  const windowOf = new Map(windows.map((window) => [window.instrumentId, window]));
  return entries.map((entry) => {
    const { id } = entry;
    const daily = seriesOf(id, '1d');
    const window = windowOf.get(id) ?? ALL_TIME;
    // No corporate action applies to bars that arrived adjusted.
    const near = daily.every(({ basis }) => basis === 'raw') ? [widen(window, ACTION_CONTEXT_DAYS)] : [];
    const reports = (reported.get(id) ?? []).filter(({ exDate }) => includes(near, exDate));
    const feeds = daily.flatMap((series) => feedOf(series, stored.get(series.seriesId)) ?? []);
    const bars = bestOf(feeds);
    const answered = new Map(seriesOf(id, 'actions').map(({ source, fetched }) => [source, fetched]));
    const { events, doubts } = resolveEvents({
      instrument: entry,
      reports,
      bars: tradedDaysOf(bars),
      answered,
    });
    return {
      id,
      calendarName: entry.calendar,
      calendar: calendars[entry.calendar],
      window,
      life: lifeOf(entry, daily),
      bars,
      feeds,
      excluded: daily.flatMap(({ excluded }) => excluded),
      fetched: union(...daily.map(({ fetched }) => fetched)),
      failed: union(...daily.map(({ failed }) => failed)),
      actions: events.filter((event) => !isInOtherCurrency(event, entry)),
      doubts,
      reports,
      actionCoverage: answered,
      rejects: rejects.get(id) ?? [],
    };
  });
}
