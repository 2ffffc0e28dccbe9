import {
  addDays,
  type IsoDate,
  localDate,
  MINUTE_MS,
  monthOf,
  NEW_YORK,
  zonedTime,
} from '../../market/dates.js';
import type { Timeframe } from '../../market/timeframe.js';
import type { DayFile, DayFiles, FileQuery, FileVersions } from '../day-files.js';
import type { Guard } from '../guard/index.js';
import type { Call } from '../provider.js';
import type { Clock } from '../setup.js';
import { Bucket } from './bucket.js';
import type { BucketSettings } from './bucket-settings.js';
import { readFileRows } from './file-rows.js';

const FOLDERS: Record<Timeframe, string> = { '1d': 'day_aggs_v1', '1m': 'minute_aggs_v1' };
/** In New York, on the day after the session. */
const PUBLISHED_AT = '11:00';
/** Polygon states no limit for files. This only stops a runaway. */
const REQUESTS_PER_MINUTE = 1200;
const DOWNLOAD_TIMEOUT_MS = 10 * MINUTE_MS;

function folderOf(timeframe: Timeframe, month: string): string {
  return `us_stocks_sip/${FOLDERS[timeframe]}/${month.replace('-', '/')}/`;
}

/** Polygon's flat files of US stocks. Their prices are as traded. */
export class FlatFiles implements DayFiles {
  readonly #bucket: Bucket;
  readonly #now: Clock;

  constructor(settings: BucketSettings, guard: Guard, now: Clock) {
    this.#bucket = new Bucket(settings, guard.beside('files', REQUESTS_PER_MINUTE, DOWNLOAD_TIMEOUT_MS));
    this.#now = now;
  }

  lastOut(now: number): IsoDate {
    const today = localDate(now, NEW_YORK);
    return addDays(today, now >= zonedTime(today, PUBLISHED_AT, NEW_YORK) ? -1 : -2);
  }

  async read(query: FileQuery, call: Call): Promise<DayFile> {
    const { timeframe, session } = query;
    const key = `${folderOf(timeframe, monthOf(session))}${session}.csv.gz`;
    const { content, etag } = await this.#bucket.object(key, call, (file) => readFileRows(file, query));
    return { ...content, etag };
  }

  async list(timeframe: Timeframe, month: string, call: Call): Promise<FileVersions> {
    const versions = new Map<IsoDate, string>();
    for (const [key, etag] of await this.#bucket.list(folderOf(timeframe, month), call)) {
      const session = /\/(\d{4}-\d\d-\d\d)\.csv\.gz$/.exec(key)?.[1];
      if (session && etag) versions.set(session, etag);
    }
    return versions;
  }

  async probe(call: Call): Promise<void> {
    await this.list('1d', monthOf(this.lastOut(this.#now())), call);
  }
}
