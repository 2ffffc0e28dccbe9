import type { Assignment, InspectionSettings, Suspicion } from '../market/finding.js';
import { ALL_TIME, overlaps } from '../market/ranges.js';
import type { Db } from '../store/database.js';
import { readMarketDays } from '../store/quality/inspection.js';
import { findAnomalies } from './checks/anomalies.js';
import { checkInstrument } from './checks/check-instrument.js';
import { needsWholeHistory, windowAround } from './checks/context.js';
import { loadSubjects } from './checks/load.js';

/** How many are held in memory at once. */
const WHOLE_HISTORIES = 50;

/**
 * What looks wrong with the daily bars and actions that users are served, by instrument id. It gives the
 * suspicions that touch each assigned range, as a check of the whole history would.
 */
export async function inspect(
  db: Db,
  assignments: readonly Assignment[],
  settings: InspectionSettings,
): Promise<Map<number, Suspicion[]>> {
  if (assignments.length === 0) return new Map();
  const windows = assignments.map(({ instrumentId, range }) => ({ instrumentId, ...windowAround(range) }));
  const loaded = (await loadSubjects(db, windows)).map((subject) => ({
    subject,
    anomalies: settings.anomalies ? findAnomalies(subject.bars, subject) : [],
  }));
  const market = await readMarketDays(
    db,
    loaded.flatMap(({ subject: { calendarName }, anomalies }) =>
      anomalies.filter(({ swing }) => swing).map(({ from }) => ({ calendar: calendarName, date: from })),
    ),
  );

  const ranges = new Map(assignments.map(({ instrumentId, range }) => [instrumentId, range]));
  const touching = (id: number, suspicions: readonly Suspicion[]): Suspicion[] =>
    suspicions.filter((each) => overlaps(each, ranges.get(id) ?? ALL_TIME));
  const found = new Map<number, Suspicion[]>(assignments.map(({ instrumentId }) => [instrumentId, []]));
  const needWhole: Assignment[] = [];
  for (const { subject, anomalies } of loaded) {
    const suspicions = touching(subject.id, checkInstrument(subject, anomalies, market, settings));
    found.set(subject.id, suspicions);
    if (needsWholeHistory(subject, suspicions)) needWhole.push({ instrumentId: subject.id, range: ALL_TIME });
  }
  for (let start = 0; start < needWhole.length; start += WHOLE_HISTORIES) {
    const whole = await inspect(db, needWhole.slice(start, start + WHOLE_HISTORIES), settings);
    for (const [id, suspicions] of whole) found.set(id, touching(id, suspicions));
  }
  return found;
}
