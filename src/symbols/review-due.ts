// What a review of identities has to ask, and what that will cost, from the database alone.

import type { IsoDate } from '../market/dates.js';
import type { DateRange } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import type { Provider } from '../providers/provider.js';
import { hasFetched } from '../store/runs/fetches.js';
import { readSetting, writeSetting } from '../store/settings.js';
import { allInstruments } from '../store/symbols/all-instruments.js';
import { doubtLookups, marketSuspects, marketTurnover, type Scope } from '../store/symbols/ticker-breaks.js';
import { type SyncContext, switchedOn } from './sync.js';

/** What it costs to look up a ticker whose bars stop: its events, its FIGI, and that FIGI's events. */
const REQUESTS_A_STOP = 3;
/**
 * An estimate of the requests for each ticker and session: lookups of renames, and bars of moves to the OTC market.
 */
const REQUESTS_A_BAR = 1e-4;
/**
 * Bars that start late are mostly new listings. They are looked up only if there is at most one for this many
 * sessions, which adds little to the run.
 */
const SESSIONS_A_START = 10;

/** The bars that are to be reviewed. */
export interface Reviewed {
  readonly scope: Scope;
  readonly sources: readonly string[];
  readonly timeframe: Timeframe;
  readonly sessions: readonly IsoDate[];
}

export const fewStarts = ({ sessions }: Reviewed): number => Math.ceil(sessions.length / SESSIONS_A_START);

/** Voids the earlier checks that a run's bars call into question. Call it once, before the run's first review. */
export async function doubtEarlierChecks(
  context: SyncContext,
  { scope, sources }: Reviewed,
  run: { id: string; timeframe: Timeframe; range: DateRange },
): Promise<void> {
  const { db } = context.database;
  if (!(await hasFetched(db, run.id))) return;
  await doubtLookups(db, scope, run);
  const [best] = await switchedOn(context, sources);
  // Such a source's lists have no dates, and separate two holders only by the bars that are stored when they are
  // read. So they must be read again after new bars.
  if (scope === 'all' && best?.reference?.renames) await writeSetting(db, `lists_read ${best.name}`, '');
}

export async function listsAreOld(
  { database }: SyncContext,
  { name }: Provider,
  { sessions }: Reviewed,
): Promise<boolean> {
  return ((await readSetting(database.db, `lists_read ${name}`)) ?? '') < (sessions.at(-1) ?? '');
}

/** Whether the lists may know more than the registry, and are the cheapest way to find it out. */
export async function listsAreDue(
  context: SyncContext,
  provider: Provider,
  reviewed: Reviewed,
): Promise<boolean> {
  const { db } = context.database;
  const { reference } = provider;
  if (!(await listsAreOld(context, provider, reviewed))) return false;
  // Such a source's bars were asked for by today's tickers, and show nothing of the earlier ones.
  if (reference?.renames) return true;
  const { stops, hasUnknown, hasGap } = await marketTurnover(db);
  const cost = reference?.listRequests?.((await allInstruments(db)).all.length) ?? 0;
  return hasGap || hasUnknown || stops * REQUESTS_A_STOP > cost;
}

/** About what the review of a whole market of so many tickers will ask of each source. */
export async function marketReviewRequests(
  context: SyncContext,
  reviewed: Reviewed,
  { tickers, fetches }: { tickers: number; fetches: boolean },
): Promise<{ source: string; lists: number; lookups: number }[]> {
  const { db } = context.database;
  const listers = (await switchedOn(context, reviewed.sources)).filter(
    ({ reference }) => reference?.listings,
  );
  const [best] = listers;
  if (!best) return [];
  const suspects = (await marketSuspects(db, fewStarts(reviewed))).length;
  const readsLists = fetches
    ? best.reference?.renames !== undefined || (await listsAreOld(context, best, reviewed))
    : await listsAreDue(context, best, reviewed);
  const expected = fetches ? Math.ceil(tickers * reviewed.sessions.length * REQUESTS_A_BAR) : 0;
  return listers.map((provider) => ({
    source: provider.name,
    lists: readsLists ? (provider.reference?.listRequests?.(tickers) ?? 0) : 0,
    lookups: provider === best && !best.reference?.renames ? suspects + expected : 0,
  }));
}
