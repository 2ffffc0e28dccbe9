import { addDays, earlier, type IsoDate, later } from '../market/dates.js';
import { clip, type DateRange, type DateRanges, hull, subtract } from '../market/ranges.js';
import { type Holdings, readHoldings } from '../store/coverage/map.js';
import type { Db } from '../store/database.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { trackedScope } from '../symbols/tracked.js';

export const SPAN_STATES = ['fetched', 'missing', 'failed', 'flagged', 'empty'] as const;
type State = (typeof SPAN_STATES)[number];

/** A run of sessions in one state. Its ends are included, and are indexes into the map's sessions. */
export interface Span {
  readonly state: State;
  readonly first: number;
  readonly last: number;
}

export interface CoverageRow extends Pick<Holdings, 'id' | 'symbol' | 'name' | 'error'> {
  /** The sessions that are `missing` or `failed`. */
  readonly missing: number;
  readonly spans: Span[];
}

export interface CoverageMap {
  readonly sessions: IsoDate[];
  readonly totals: { symbols: number; withGaps: number; expected: number; missing: number };
  /** Worst first. */
  readonly symbols: CoverageRow[];
}

/** History begins where it was first asked for. A symbol that nobody has asked for lacks the whole window. */
function statesOf(held: Holdings, window: DateRange): Record<State, DateRanges> {
  const asked = hull([...held.fetched, ...held.failed]);
  const from = later(
    asked?.from ?? window.from,
    earlier(held.listedOn ?? window.from, held.firstBar ?? window.to),
  );
  const wanted = clip([{ from, to: held.delistedOn ?? window.to }], window);
  const gaps = subtract(wanted, held.fetched);
  const missing = subtract(gaps, held.failed);
  const answered = subtract(wanted, gaps);
  const sound = subtract(answered, held.flagged);
  const fetched = held.firstBar && held.lastBar ? clip(sound, { from: held.firstBar, to: held.lastBar }) : [];
  return {
    fetched,
    missing,
    failed: subtract(gaps, missing),
    flagged: subtract(answered, sound),
    empty: subtract(sound, fetched),
  };
}

/** How many of the sessions come before `date`. */
function countBefore(sessions: readonly IsoDate[], date: IsoDate): number {
  let [low, high] = [0, sessions.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((sessions[middle] ?? date) < date) low = middle + 1;
    else high = middle;
  }
  return low;
}

function lengthOf(spans: readonly Span[], states: readonly State[]): number {
  return spans.reduce(
    (sum, { state, first, last }) => sum + (states.includes(state) ? last - first + 1 : 0),
    0,
  );
}

function rowOf(held: Holdings, sessions: readonly IsoDate[], window: DateRange): CoverageRow {
  const states = statesOf(held, window);
  const spans = SPAN_STATES.flatMap((state) =>
    states[state].map(
      ({ from, to }): Span => ({
        state,
        first: countBefore(sessions, from),
        last: countBefore(sessions, addDays(to, 1)) - 1,
      }),
    ),
  )
    .filter(({ first, last }) => first <= last)
    .sort((a, b) => a.first - b.first);
  const { id, symbol, name, error } = held;
  return { id, symbol, name, error, missing: lengthOf(spans, ['missing', 'failed']), spans };
}

/** The last `length` sessions that are due in New York, read from the ledger and never from the bars. */
export async function coverageMap(
  db: Db,
  now: number,
  scope: 'tracked' | 'all',
  length: number,
): Promise<CoverageMap> {
  const { XNYS } = await loadCalendars(db);
  const to = XNYS.lastDue(now);
  const sessions = XNYS.sessions({ from: addDays(to, -2 * length - 7), to }).slice(-length);
  const window = { from: sessions[0] ?? to, to };
  const tracked = scope === 'all' ? 'market' : await trackedScope(db);
  const symbols = (await readHoldings(db, tracked === 'market' ? 'all' : tracked))
    .map((held) => rowOf(held, sessions, window))
    .sort((a, b) => b.missing - a.missing || lengthOf(b.spans, ['flagged']) - lengthOf(a.spans, ['flagged']));
  const totals = {
    symbols: symbols.length,
    withGaps: symbols.filter(({ missing }) => missing > 0).length,
    expected: symbols.reduce((sum, { spans }) => sum + lengthOf(spans, SPAN_STATES), 0),
    missing: symbols.reduce((sum, { missing }) => sum + missing, 0),
  };
  return { sessions, totals, symbols };
}
