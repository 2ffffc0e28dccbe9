import { localDate, NEW_YORK, utcDate } from '../market/dates.js';
import type { Db } from '../store/database.js';
import { trackedScope } from '../symbols/tracked.js';
import type { Job } from './contract.js';
import type { BackfillInput } from './input.js';
import { defaultStart } from './job.js';
import { Survey } from './survey.js';

/** The backfill that would give every tracked symbol its default history, or undefined if they have it. */
export async function historyToFill(
  db: Db,
  sources: readonly string[],
  now: number,
): Promise<BackfillInput | undefined> {
  const job: Job = {
    id: '',
    workflowId: '',
    type: 'backfill',
    startedAt: now,
    scope: await trackedScope(db),
    range: { from: defaultStart('1d', localDate(now, NEW_YORK)), to: utcDate(now) },
    timeframe: '1d',
    sources,
    counted: sources,
    malformed: [],
    notes: [],
  };
  const surveys = [await Survey.of(db, job, '1d'), await Survey.of(db, job, 'actions')];
  const symbols = new Set(
    surveys.flatMap((survey) => survey.gaps().map(({ instrument }) => instrument.symbol)),
  );
  if (job.scope === 'market')
    return symbols.size > 0 || surveys[0]?.marketGaps().length ? { all: true } : undefined;
  return symbols.size > 0 ? { symbols: [...symbols] } : undefined;
}
