import { present } from '../base/errors.js';
import type { IsoDate } from '../market/dates.js';
import type { Severity } from '../market/finding.js';
import { countUnchecked, countWithoutActions } from '../store/coverage/map.js';
import type { Db } from '../store/database.js';
import { countOpenFindings } from '../store/quality/findings.js';
import { type CoverageMap, coverageMap } from './coverage-map.js';

const SESSIONS = 252;

export type DataHealth = CoverageMap['totals'] & {
  readonly due: IsoDate;
  readonly sessions: number;
  readonly unchecked: number;
  readonly withoutActions: number;
  readonly findings: Record<Severity, number>;
};

/** How the tracked symbols stand: their gaps in the last year, and their open findings of any age. */
export async function dataHealthOf(db: Db, now: number): Promise<DataHealth> {
  const { totals, sessions, symbols } = await coverageMap(db, now, 'tracked', SESSIONS);
  const instrumentIds = symbols.map(({ id }) => id);
  const due = present(sessions.at(-1));
  return {
    ...totals,
    due,
    sessions: sessions.length,
    unchecked: await countUnchecked(db, instrumentIds),
    withoutActions: await countWithoutActions(db, instrumentIds, due),
    findings: await countOpenFindings(db, { instrumentIds }),
  };
}
