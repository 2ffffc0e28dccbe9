// Sets stored minutes against the day's own bar. A session that is not whole loses its place in the ledger, so the
// next source is asked, the run names the gap, and a later run asks again.

import { present } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import type { NyseCalendar } from '../../market/calendar.js';
import { clip, type DateRanges, day, includes, union } from '../../market/ranges.js';
import type { Db } from '../../store/database.js';
import type { Window } from '../../store/quality/inspection.js';
import {
  type CoverageChange,
  changeCoverage,
  type MinuteSeries,
  readMinuteSeries,
  unreviewedMinutes,
} from '../../store/quality/minute-coverage.js';
import { type MinuteSession, readMinuteSessions } from '../../store/quality/minute-sessions.js';
import { loadCalendars } from '../../store/symbols/closures.js';
import { idsIn, type Job } from '../contract.js';
import {
  ABSENT_UNCONFIRMED,
  isBusy,
  type MissingMinutes,
  missingMinutes,
  needsSums,
} from './missing-minutes.js';

/** How many are summed up in one query, and held in memory. */
const SESSIONS_AT_ONCE = 2000;
/** Without daily bars, a longer silence at either end is taken for a listing or a delisting. */
const MOST_UNCONFIRMED_SESSIONS = 2;

/** One source's minutes of one session. */
export interface ReviewedSession extends MinuteSession {
  readonly series: MinuteSeries;
  missing: MissingMinutes | undefined;
  /** A silence that is taken for a halt, though the day's volume does not prove it. */
  readonly halt?: MissingMinutes;
}

/** Whether the daily bars show that there was no trading, which leaves nothing to fetch. */
function didNotTrade(series: MinuteSeries, { daily, date }: MinuteSession): boolean {
  return !daily && includes(series.dailySettled, date);
}

function reviewSession(series: MinuteSeries, session: MinuteSession): ReviewedSession {
  const found = missingMinutes(session);
  if (!found?.mayBeHalt) return { ...session, series, missing: found };
  const { imported, withdrawn, fetched } = series;
  if (imported || (includes(withdrawn, session.date) && includes(fetched, session.date)))
    return { ...session, series, missing: undefined, halt: found };
  const reason = `${found.reason}, which is taken for a halt only if a second reading agrees`;
  return { ...session, series, missing: { ...found, reason } };
}

/** Takes a series' sessions in order, since an empty one with no daily bar is judged by those around it. */
export function reviewSeries(series: MinuteSeries, sessions: readonly MinuteSession[]): ReviewedSession[] {
  const reviewed = sessions.map((session) => reviewSession(series, session));
  const isUnexplained = (session: MinuteSession | undefined): boolean =>
    session !== undefined &&
    !session.hasBars &&
    !session.daily &&
    !didNotTrade(series, session) &&
    !includes(series.swept, session.date);
  const wasBusy = (session: ReviewedSession | undefined): boolean =>
    Boolean(session?.traded.length && (session.missing || session.halt || isBusy(session)));
  // A first day of trading starts late.
  const wasOpen = (session: ReviewedSession | undefined): boolean =>
    wasBusy(session) && session?.traded[0] === 0;
  for (let start = 0, end = 0; start < reviewed.length; start = ++end) {
    while (isUnexplained(reviewed[end])) end++;
    const [before, after] = [reviewed[start - 1], reviewed[end]];
    const isShort = end - start <= MOST_UNCONFIRMED_SESSIONS;
    const isLost = wasBusy(before)
      ? isShort || before?.missing?.kind === 'stops_early' || wasBusy(after)
      : isShort && wasOpen(after);
    // One that is asked for again comes without the neighbours that told against it.
    for (const session of reviewed.slice(start, end))
      if (isLost || includes(series.withdrawn, session.date)) session.missing = ABSENT_UNCONFIRMED;
  }
  return reviewed;
}

/**
 * Every source's sessions that were asked for within the windows, an instrument at a time, best source first.
 * Without `withSums`, only those that may lack minutes have their prices and volumes read.
 */
export async function* reviewSessions(
  db: Db,
  calendar: NyseCalendar,
  windows: readonly Window[],
  { source, withSums = true }: { source?: string; withSums?: boolean } = {},
): AsyncGenerator<ReviewedSession[]> {
  const all = (await readMinuteSeries(db, windows)).filter((each) => each.source === (source ?? each.source));
  const instruments = [...groupBy(all, ({ instrumentId }) => instrumentId).values()];
  const keysOf = (series: MinuteSeries): { series: MinuteSeries; date: string }[] =>
    clip(union(series.carried ? series.fetched : [], series.failed), series)
      .flatMap((range) => calendar.sessions(range))
      .map((date) => ({ series, date }));

  let next = 0;
  function readNext(): Promise<{ keys: ReturnType<typeof keysOf>; sessions: MinuteSession[] }> | undefined {
    if (next === instruments.length) return undefined;
    const keys: ReturnType<typeof keysOf> = [];
    while (keys.length < SESSIONS_AT_ONCE && next < instruments.length)
      keys.push(...present(instruments[next++]).flatMap(keysOf));
    const reading = readMinuteSessions(db, calendar, keys, withSums ? () => true : needsSums).then(
      (sessions) => ({ keys, sessions }),
    );
    // Its failure is thrown where it is awaited.
    reading.catch(() => undefined);
    return reading;
  }

  // Two are under way, so that Postgres reads for one while the other is summed up.
  for (let [current, ahead] = [readNext(), readNext()]; current; [current, ahead] = [ahead, readNext()]) {
    const { keys, sessions } = await current;
    const bySeries = groupBy(sessions.entries(), ([at]) => present(keys[at]).series);
    const reviewed = [...bySeries].flatMap(([series, own]) =>
      reviewSeries(
        series,
        own.map(([, session]) => session),
      ),
    );
    yield* groupBy(reviewed, ({ series }) => series.instrumentId).values();
  }
}

/**
 * What the review of some sessions changes in the ledger. A file is all that its source has, so its days stay.
 * @param reasonAgainst Why a session should give way, if it should.
 */
export function coverageChanges(
  calendar: NyseCalendar,
  sessions: readonly ReviewedSession[],
  reasonAgainst = (session: ReviewedSession): string | undefined => session.missing?.reason,
): CoverageChange[] {
  const daysOf = (some: readonly ReviewedSession[]): DateRanges =>
    union(some.map(({ date }) => calendar.pad(day(date))));
  return [...groupBy(sessions, ({ series }) => series)].flatMap(([series, own]) => {
    const { id, imported, carried, fetched, accepted } = series;
    const unsound = own.filter(
      (each) => includes(fetched, each.date) && !includes(accepted, each.date) && reasonAgainst(each),
    );
    const excused = own.filter(
      (each) =>
        carried &&
        !includes(fetched, each.date) &&
        (includes(accepted, each.date) || (!each.hasBars && didNotTrade(series, each))),
    );
    if (imported || unsound.length + excused.length === 0) return [];
    const reason = unsound[0] ? `on ${unsound[0].date} ${reasonAgainst(unsound[0])}` : null;
    return [{ seriesId: id, withdrawn: daysOf(unsound), granted: daysOf(excused), reason }];
  });
}

/** Reviews those of a job's minutes that have changed, or whose daily bars have, since the last quality check. */
export async function reviewChangedMinutes(db: Db, job: Job): Promise<void> {
  if (job.timeframe === '1m') await reviewMinutes(db, await unreviewedMinutes(db, idsIn(job), job.range));
}

export async function reviewMinutes(db: Db, windows: readonly Window[], source?: string): Promise<void> {
  if (windows.length === 0) return;
  const { XNYS } = await loadCalendars(db);
  const changes: CoverageChange[] = [];
  for await (const sessions of reviewSessions(db, XNYS, windows, { source, withSums: false }))
    changes.push(...coverageChanges(XNYS, sessions));
  await changeCoverage(db, changes);
}
