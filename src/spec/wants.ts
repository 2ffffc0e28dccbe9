import { defaultStart } from '../ingest/job.js';
import type { Want } from '../ingest/plan/holes.js';
import { isTimeframe } from '../market/dataset.js';
import { addDays, addYears, type IsoDate, later, localDate, NEW_YORK } from '../market/dates.js';
import type { ProviderSetup } from '../providers/setup.js';
import type { Db } from '../store/database.js';
import { readSetting, writeSetting } from '../store/settings.js';
import { idsTrackedAs } from '../store/symbols/tracking.js';
import { resolveSymbols } from '../symbols/resolve.js';
import { trackedScope } from '../symbols/tracked.js';
import { readSpec } from './applied.js';
import { startOf } from './history.js';
import { membershipOf } from './members.js';
import type { Spec } from './schema.js';

async function wantsOfSpec(db: Db, spec: Spec, today: IsoDate): Promise<Want[]> {
  const { groups } = await membershipOf(db, spec, today, (references) => resolveSymbols(db, references));
  return groups.flatMap(({ group, isMarket, instruments }) => {
    const ids = instruments.map(({ id }) => id);
    // Ticks and option bars are too costly to retry between syncs.
    const timeframes = group.options ? [] : group.timeframes.filter(isTimeframe);
    return timeframes.flatMap((timeframe) => {
      const terms = { timeframe, from: startOf(spec, group, timeframe, today), isFromSpec: true };
      return [...(isMarket ? [{ scope: 'market' as const, ...terms }] : []), { scope: ids, ...terms }];
    });
  });
}

/** The settings of the worker or command that fetches the history. */
interface HistorySettings {
  readonly fillHistory: boolean;
  readonly providers: readonly Pick<ProviderSetup, 'historyYears'>[];
}

async function saveHistorySettings(db: Db, fills: string, { providers }: HistorySettings): Promise<void> {
  const years = Math.max(...providers.map(({ historyYears }) => historyYears ?? Number.POSITIVE_INFINITY));
  await writeSetting(db, 'history_years', Number.isFinite(years) ? String(years) : '');
  await writeSetting(db, 'fills_history', fills);
}

/** For a worker, as it starts. */
export function wantHistoryOfTracked(db: Db, worker: HistorySettings): Promise<void> {
  return saveHistorySettings(db, String(worker.fillHistory), worker);
}

/**
 * For `symbols add`, before it fetches the new symbols' history. It leaves alone any settings that a worker has
 * saved.
 */
export async function wantHistoryOfAdded(db: Db, command: HistorySettings): Promise<void> {
  if (((await readSetting(db, 'fills_history')) ?? 'added') === 'added')
    await saveHistorySettings(db, 'added', command);
}

/** The start of the default history, or of what the providers' plans allow if that is later. */
async function usualStart(db: Db, today: IsoDate): Promise<IsoDate> {
  const years = await readSetting(db, 'history_years');
  const usual = defaultStart('1d', today);
  return years ? later(usual, addDays(addYears(today, -Number(years)), 1)) : usual;
}

/**
 * The history that the tracked symbols should have, the longest first. The default history is optional until a worker
 * or `symbols add` has begun to fetch it, since a user who only runs `eod` has not asked for it.
 * @param isEnabled This process's ENABLE_HISTORICAL_BACKFILL. The workers' setting must allow it too.
 */
export async function wantedHistory(db: Db, isEnabled: boolean, now: number): Promise<Want[]> {
  const fills = isEnabled ? await readSetting(db, 'fills_history') : 'false';
  if (fills === 'false') return [];
  const today = localDate(now, NEW_YORK);
  const usual = { timeframe: '1d', from: await usualStart(db, today) } as const;
  const { spec } = await readSpec(db);
  const wants = await wantsOfSpec(db, spec, today);
  // A spec's symbols take the place of the configured list.
  const list = spec.track?.length ? undefined : await trackedScope(db);
  if (fills === 'true' && list) wants.push({ scope: list, ...usual });
  if (fills && !(fills === 'true' && Array.isArray(list)))
    wants.push({ scope: await idsTrackedAs(db, 'added'), ...usual });
  wants.sort((a, b) => a.from.localeCompare(b.from));
  if (fills !== 'true' && list) wants.push({ scope: list, ...usual, isOptional: true });
  return wants.filter(({ scope }) => scope.length > 0);
}
