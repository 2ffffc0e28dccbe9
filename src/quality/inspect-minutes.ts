import { groupBy } from '../base/group.js';
import type { MissingMinutes } from '../ingest/check/missing-minutes.js';
import { coverageChanges, type ReviewedSession, reviewSessions } from '../ingest/check/review-minutes.js';
import type { NyseCalendar } from '../market/calendar.js';
import type { IsoDate } from '../market/dates.js';
import type { Suspicion } from '../market/finding.js';
import { day, includes } from '../market/ranges.js';
import type { Db } from '../store/database.js';
import type { Window } from '../store/quality/inspection.js';
import type { CoverageChange } from '../store/quality/minute-coverage.js';
import { readSessionMinutes } from '../store/quality/minute-sessions.js';
import { condense } from './checks/condense.js';
import {
  type MinuteFault,
  mayHaveStray,
  rangeFault,
  strayPrint,
  volumeFault,
} from './checks/minute-values.js';

export interface MinuteInspection {
  /** By instrument id. */
  readonly found: ReadonlyMap<number, Suspicion[]>;
  /** The changes to coverage that make reads take each session from the source that was judged best. */
  readonly changes: readonly CoverageChange[];
}

function missingMinutesFault({ kind, reason, lacksDaily }: MissingMinutes, ending = '.'): MinuteFault {
  const message = `${reason.charAt(0).toUpperCase()}${reason.slice(1)}${ending}`;
  return { check: 'missing_minutes', message, evidence: { kind, ...(lacksDaily && { lacksDaily }) } };
}

async function faultsOf(db: Db, calendar: NyseCalendar, session: ReviewedSession): Promise<MinuteFault[]> {
  const { missing, halt, series } = session;
  // A file is not expected to have every session between its first and its last.
  if (missing && !(series.imported && missing.kind === 'absent')) return [missingMinutesFault(missing)];
  const stray = mayHaveStray(session)
    ? strayPrint(session, await readSessionMinutes(db, session))
    : undefined;
  const haltFault = halt && { ...missingMinutesFault(halt, ': probably a halt.'), severity: 'info' as const };
  return [haltFault, stray ?? rangeFault(session), volumeFault(session, calendar)].filter(
    (fault) => fault !== undefined,
  );
}

const isCovered = ({ series, date }: ReviewedSession): boolean => includes(series.fetched, date);

/**
 * Checks each source's minutes of a session, best source first, until one passes. The sources that failed before it
 * are outvoted. If none passes, the faults of the source that a read serves are reported.
 */
async function judgeSession(
  db: Db,
  calendar: NyseCalendar,
  bySource: readonly ReviewedSession[],
): Promise<{ outvoted: Map<ReviewedSession, string>; suspicions: Suspicion[] }> {
  const withBars = bySource.filter(({ whole }) => whole);
  const candidates = withBars.filter((each) => isCovered(each) && (!each.missing || each.series.imported));
  const faulty = new Map<ReviewedSession, MinuteFault[]>();
  for (const session of candidates) {
    const faults = await faultsOf(db, calendar, session);
    if (faults.length === 0) {
      const reason = `the minutes failed a check that those of ${session.series.source} pass`;
      return { outvoted: new Map([...faulty.keys()].map((each) => [each, reason])), suspicions: [] };
    }
    faulty.set(session, faults);
  }
  const served = candidates[0] ?? withBars[0] ?? bySource.find(({ missing }) => missing);
  const faults = served ? (faulty.get(served) ?? (await faultsOf(db, calendar, served))) : [];
  const suspicions = faults.flatMap((fault): Suspicion[] =>
    served ? [{ severity: 'warning', ...fault, ...day(served.date), source: served.series.source }] : [],
  );
  return { outvoted: new Map(), suspicions };
}

/**
 * What looks wrong with the minute bars that users are served. Sessions that only a stream has delivered are not
 * judged, as nothing says that they are whole.
 * @param due The last session that the sources should have published.
 */
export async function inspectMinutes(
  db: Db,
  calendar: NyseCalendar,
  windows: readonly Window[],
  due: IsoDate,
): Promise<MinuteInspection> {
  const found = new Map<number, Suspicion[]>();
  const changes: CoverageChange[] = [];
  for await (const sessions of reviewSessions(db, calendar, windows)) {
    const suspicions: Suspicion[] = [];
    const outvoted = new Map<ReviewedSession, string>();
    const judged = sessions.filter((each) => each.whole || each.date <= due);
    for (const bySource of groupBy(judged, ({ date }) => date).values()) {
      const verdict = await judgeSession(db, calendar, bySource);
      suspicions.push(...verdict.suspicions);
      for (const [session, reason] of verdict.outvoted) outvoted.set(session, reason);
    }
    changes.push(
      ...coverageChanges(calendar, sessions, (each) => each.missing?.reason ?? outvoted.get(each)),
    );
    if (sessions[0]) found.set(sessions[0].series.instrumentId, condense(suspicions, calendar));
  }
  return { found, changes };
}
