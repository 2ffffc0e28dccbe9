import { addDays, type IsoDate, localDate, monthOf, NEW_YORK, zonedTime } from '../../market/dates.js';
import type { Timeframe } from '../../market/timeframe.js';
import type { DayFile, DayFiles, FileQuery, FileVersions } from '../day-files.js';
import type { Call } from '../provider.js';
import type { Clock } from '../setup.js';
import type { Bucket } from './bucket.js';
import { readFileRows } from './file-rows.js';

const FOLDERS: Record<Timeframe, string> = { '1d': 'day_aggs_v1', '1m': 'minute_aggs_v1' };
/** In New York, on the day after the session. */
const PUBLISHED_AT = '11:00';

/** Polygon's flat files of bars, of US stocks or of their options. Their prices are as traded. */
export class FlatFiles implements DayFiles {
  readonly #bucket: Bucket;
  readonly #now: Clock;
  readonly #market: string;

  constructor(bucket: Bucket, now: Clock, market: 'us_stocks_sip' | 'us_options_opra' = 'us_stocks_sip') {
    this.#market = market;
    this.#bucket = bucket;
    this.#now = now;
  }

  lastOut(now: number): IsoDate {
    const today = localDate(now, NEW_YORK);
    return addDays(today, now >= zonedTime(today, PUBLISHED_AT, NEW_YORK) ? -1 : -2);
  }

  async read(query: FileQuery, call: Call): Promise<DayFile> {
    const { timeframe, session } = query;
    const key = `${this.#folderOf(timeframe, monthOf(session))}${session}.csv.gz`;
    const { content, etag } = await this.#bucket.object(key, call, (file) => readFileRows(file, query));
    return { ...content, etag };
  }

  async list(timeframe: Timeframe, month: string, call: Call): Promise<FileVersions> {
    const files = await this.#bucket.sessions(this.#folderOf(timeframe, month), call);
    return new Map([...files].map(([session, { etag }]) => [session, etag]));
  }

  async probe(call: Call): Promise<void> {
    await this.list('1d', monthOf(this.lastOut(this.#now())), call);
  }

  #folderOf(timeframe: Timeframe, month: string): string {
    return `${this.#market}/${FOLDERS[timeframe]}/${month.replace('-', '/')}/`;
  }
}
