// What is still to fetch, worked out without starting a run.

import { isTickKind, type TickKind } from '../../market/dataset.js';
import { type IsoDate, utcDate } from '../../market/dates.js';
import { clip, type DateRange, day, includes } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import type { Db } from '../../store/database.js';
import type { Job } from '../contract.js';
import type { BackfillInput } from '../input.js';
import { OptionWork } from './option-work.js';
import { WorkLeft } from './work-left.js';

export function imaginedBackfill(
  scope: Job['scope'],
  range: DateRange,
  sources: readonly string[],
  now: number,
): Job {
  const run = { id: '', workflowId: '', type: 'backfill', startedAt: now } as const;
  return { ...run, scope, range, timeframe: '1d', sources, counted: sources, malformed: [], notes: [] };
}

const named = (ids: readonly number[]): BackfillInput | undefined =>
  ids.length > 0 ? { symbols: [...new Set(ids)].map((id) => `id:${id}`) } : undefined;

async function optionsToFetch(db: Db, job: Job, timeframe: Timeframe): Promise<BackfillInput | undefined> {
  const all = job.scope === 'market';
  const work = await OptionWork.of(db, {
    ...job,
    scope: all ? [] : job.scope,
    options: { timeframe, all, contracts: [] },
  });
  // The file of the newest session is not out until the next day.
  const lacksMarket = clip(work.market(), work.records.horizon.settled).length > 0;
  const lacking = lacksMarket ? { all } : named(work.underlyings().map(({ instrument }) => instrument.id));
  return lacking && { ...lacking, options: true };
}

/** Which of a scope lack bars, actions, ticks or option bars since a day, as a backfill names them. Undefined if none do. */
export async function stillToFetch(
  db: Db,
  scope: Job['scope'],
  { timeframe, from, options }: { timeframe: Timeframe | TickKind; from: IsoDate; options?: boolean },
  sources: readonly string[],
  now: number,
): Promise<BackfillInput | undefined> {
  const daily = imaginedBackfill(scope, { from, to: utcDate(now) }, sources, now);
  if (isTickKind(timeframe)) {
    const ticks = await WorkLeft.of(db, { ...daily, dataset: timeframe }, timeframe);
    return named(ticks.gaps().map(({ instrument }) => instrument.id));
  }
  if (options) return optionsToFetch(db, daily, timeframe);
  const job = { ...daily, timeframe };
  const [bars, actions] = await Promise.all([
    WorkLeft.of(db, job, timeframe),
    WorkLeft.of(db, job, 'actions'),
  ]);
  const ids = [...bars.gaps(), ...actions.gaps()].map(({ instrument }) => instrument.id);
  if (job.scope === 'market')
    return ids.length > 0 || bars.marketGaps().length > 0 ? { all: true } : undefined;
  return named(ids);
}

interface Need {
  readonly symbol: string;
  /** Of the latest attempt at that day, if there was one. */
  readonly lastError: string | null;
  readonly lastAttempt: string | null;
}

/** The instruments that were listed on a day, and whose daily bar no source has answered for. */
export async function needingData(
  db: Db,
  ids: readonly number[],
  date: IsoDate,
  sources: readonly string[],
  now: number,
): Promise<Need[]> {
  const workLeft = await WorkLeft.of(db, imaginedBackfill(ids, day(date), sources, now), '1d');
  return workLeft.gaps().map(({ instrument }) => {
    const [last] = sources
      .flatMap((source) => workLeft.coverage(instrument.id, source) ?? [])
      .filter(({ failed, fetched }) => includes(failed, date) || includes(fetched, date))
      .sort((a, b) => (b.attemptedAt ?? 0) - (a.attemptedAt ?? 0));
    return {
      symbol: instrument.symbol,
      lastError: last ? `${last.source}: ${last.error ?? 'returned no bars'}` : null,
      lastAttempt: last?.attemptedAt ? new Date(last.attemptedAt).toISOString() : null,
    };
  });
}
