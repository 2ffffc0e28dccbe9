import type { IsoDate } from '../market/dates.js';
import type { Timeframe } from '../market/timeframe.js';
import type { BarSource, Call } from './provider.js';

/** The ETag of each session's file. */
export type FileVersions = ReadonlyMap<IsoDate, string>;

/** A download that has proved to be whole. */
export interface DayFile {
  readonly etag: string;
  /** Its rows, unpacked a few thousand at a time. Every part has a bar. */
  readonly parts: AsyncIterable<BarSource>;
}

/** The whole market in one file a session, outside the provider's quota. Fails as a `Provider` does. */
export interface DayFiles {
  /** The latest day whose file should be out at `now` (epoch milliseconds). */
  lastOut(now: number): IsoDate;
  read(timeframe: Timeframe, session: IsoDate, call: Call): Promise<DayFile>;
  /** @param month As `YYYY-MM`. */
  list(timeframe: Timeframe, month: string, call: Call): Promise<FileVersions>;
  /** One cheap request that shows whether the host answers and accepts our credentials. */
  probe(call: Call): Promise<void>;
}
