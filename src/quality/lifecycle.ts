// A finding's life: raised once, kept up to date while its fault lasts, and resolved when that is gone.

import { isDeepStrictEqual } from 'node:util';
import { NotFoundError, present } from '../base/errors.js';
import { type Finding, SEVERITIES, type Suspicion } from '../market/finding.js';
import { overlaps } from '../market/ranges.js';
import { type Database, type Db, lock } from '../store/database.js';
import { insertFindings, type NewFinding, readFindings, updateFindings } from '../store/quality/findings.js';
import { appendFindingEvents } from './finding-events.js';

/** What a check saw of one instrument. */
export interface Inspection {
  readonly instrumentId: number;
  readonly symbol: string;
  readonly suspicions: readonly Suspicion[];
  /** The suspicions that went away when the check excluded outvoted bars. */
  readonly fixedByExclusion: readonly Suspicion[];
  /** Whether the check covered a finding's days. Only then is a finding that it did not see resolved. */
  covers(finding: Finding): boolean;
}

export const sameFault = (a: Suspicion, b: Suspicion): boolean => a.check === b.check && overlaps(a, b);

/** A finding as it should now stand, given the suspicion that it matches. */
function refreshed(finding: Finding, { outvoted: _, ...suspicion }: Suspicion): Finding {
  // A finding that has become more severe is opened again, since only the lesser fault was acknowledged.
  const worse = SEVERITIES.indexOf(suspicion.severity) > SEVERITIES.indexOf(finding.severity);
  return { ...finding, ...JSON.parse(JSON.stringify(suspicion)), status: worse ? 'open' : finding.status };
}

const exclusionNote = ({ source }: Suspicion): string =>
  `Other sources outvoted ${source}, whose bar is excluded.`;

/** Brings the findings in line with some inspections. Call inside a transaction. */
export async function recordInspections(
  db: Db,
  inspections: readonly Inspection[],
): Promise<{ raised: number; resolved: number }> {
  await lock(db, 'findings');
  const instrumentIds = inspections.map(({ instrumentId }) => instrumentId);
  const unresolved = await readFindings(db, { instrumentIds, statuses: ['open', 'acknowledged'] });
  const added: (NewFinding & { symbol: string })[] = [];
  const changed: { before: Finding; after: Finding }[] = [];

  for (const { instrumentId, symbol, suspicions, fixedByExclusion, covers } of inspections) {
    const unmatched = new Set(unresolved.filter((finding) => finding.instrumentId === instrumentId));
    const takeMatch = (suspicion: Suspicion): Finding | undefined => {
      const finding = [...unmatched].find((each) => sameFault(each, suspicion));
      if (finding) unmatched.delete(finding);
      return finding;
    };
    for (const suspicion of suspicions) {
      const before = takeMatch(suspicion);
      if (!before) added.push({ ...suspicion, instrumentId, symbol, status: 'open', note: null });
      else if (!isDeepStrictEqual(before, refreshed(before, suspicion)))
        changed.push({ before, after: refreshed(before, suspicion) });
    }
    for (const suspicion of fixedByExclusion) {
      const before = takeMatch(suspicion);
      const outcome = { status: 'resolved', note: exclusionNote(suspicion) } as const;
      if (before) changed.push({ before, after: { ...before, ...outcome } });
      else added.push({ ...suspicion, instrumentId, symbol, ...outcome });
    }
    for (const before of [...unmatched].filter(covers)) {
      const fix = fixedByExclusion.find((suspicion) => overlaps(suspicion, before));
      const note = fix
        ? exclusionNote(fix)
        : before.repairs > 0
          ? 'Mended by fetching its days again.'
          : 'No longer found.';
      changed.push({ before, after: { ...before, status: 'resolved', note } });
    }
  }

  const ids = await insertFindings(db, added);
  await updateFindings(
    db,
    changed.map(({ after }) => after),
  );
  await appendFindingEvents(db, [
    ...added.map((finding, position) => ({ after: { ...finding, id: present(ids[position]) } })),
    ...changed,
  ]);
  const all = [...added, ...changed.map(({ after }) => after)];
  return { raised: added.length, resolved: all.filter(({ status }) => status === 'resolved').length };
}

/** Acknowledges findings, which then neither alert nor count against a grade, or opens them again. */
export function setFindingStatus(
  database: Database,
  ids: readonly number[],
  status: 'open' | 'acknowledged',
  note: string | null,
): Promise<Finding[]> {
  return database.transaction(async ({ db }) => {
    await lock(db, 'findings');
    const findings = await readFindings(db, { ids, statuses: ['open', 'acknowledged'] });
    const unknown = ids.find((id) => !findings.some((finding) => finding.id === id));
    if (unknown !== undefined)
      throw new NotFoundError(`No finding ${unknown} is open or acknowledged. See: barkeep findings list`);
    const updated = findings.map((finding) => ({ ...finding, status, note }));
    await updateFindings(db, updated);
    await appendFindingEvents(
      db,
      updated.map((after, position) => ({ before: findings[position], after })),
    );
    return updated;
  });
}
