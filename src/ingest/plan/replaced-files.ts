import { someOf } from '../../base/words.js';
import { type Dataset, isOptionDataset, isTickKind } from '../../market/dataset.js';
import { addDays, type IsoDate, later, monthOf, utcDate } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import type { FileVersions } from '../../providers/day-files.js';
import type { Call, Provider } from '../../providers/provider.js';
import { ProviderError } from '../../providers/provider-error.js';
import { knownFiles, recordFile } from '../../store/coverage/flat-files.js';
import type { Database } from '../../store/database.js';
import type { Job } from '../contract.js';
import { DAILY_LOOKBACK_DAYS } from './missing.js';

/** Older files are taken as final, so that repeating a backfill of them makes no request. */
const WATCHED_DAYS = 90;

/** The days that a job would fetch again if their files had been replaced. */
function watchedBy({ type, range, startedAt }: Job): DateRange {
  const from = type === 'dailyEod' ? addDays(range.to, -DAILY_LOOKBACK_DAYS) : range.from;
  return { from: later(from, addDays(utcDate(startedAt), -WATCHED_DAYS)), to: range.to };
}

/** Lists the recent months that files were read from, and reopens the days that have changed. Returns a note. */
export async function reopenReplaced(
  database: Database,
  job: Job,
  provider: Provider,
  dataset: Dataset,
  call: Call,
): Promise<string | null> {
  const { name: source, files, ticks, options } = provider;
  const set = { source, timeframe: dataset };
  async function list(month: string): Promise<FileVersions> {
    if (job.options && isOptionDataset(dataset))
      return (await options?.files?.list(job.options.timeframe, month, call)) ?? new Map();
    if (!isTickKind(dataset)) return (await files?.list(job.timeframe, month, call)) ?? new Map();
    const listed = (await ticks?.files?.list(dataset, month, call)) ?? [];
    return new Map([...listed].map(([session, { etag }]) => [session, etag]));
  }
  const known = await knownFiles(database.db, set, watchedBy(job));
  const replaced: IsoDate[] = [];
  try {
    for (const month of new Set([...known.keys()].map(monthOf))) {
      for (const [session, etag] of await list(month)) {
        if ((known.get(session) ?? etag) === etag) continue;
        await recordFile(database, set, session, etag);
        replaced.push(session);
      }
    }
  } catch (error) {
    if (!(error instanceof ProviderError)) throw error;
    return `Could not check whether ${source} has replaced a flat file: ${error.message}`;
  }
  return replaced.length > 0 ? `${source} has replaced its flat file for ${someOf(replaced)}.` : null;
}
