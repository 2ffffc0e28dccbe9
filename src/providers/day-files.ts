import type { BarBuffer } from '../market/bar-buffer.js';
import type { IsoDate } from '../market/dates.js';
import type { Timeframe } from '../market/timeframe.js';
import type { BarReply, Call } from './provider.js';

/** The ETag of each session's file. */
export type FileVersions = ReadonlyMap<IsoDate, string>;

export interface FileQuery {
  readonly timeframe: Timeframe;
  readonly session: IsoDate;
  /** The rows of others may be left out. */
  readonly tickers?: Pick<ReadonlySet<string>, 'has'>;
  /** Called after the download, for where to add its rows, which spares copying them there. A failed read adds none. */
  readonly into?: () => Promise<BarBuffer>;
}

/** A download that has proved to be whole. */
export interface DayFile extends BarReply {
  readonly etag: string;
}

/** The whole market in one file a session, outside the provider's quota. Fails as a `Provider` does. */
export interface DayFiles {
  /** The latest day whose file should be out at `now` (epoch milliseconds). */
  lastOut(now: number): IsoDate;
  read(query: FileQuery, call: Call): Promise<DayFile>;
  /** @param month As `YYYY-MM`. */
  list(timeframe: Timeframe, month: string, call: Call): Promise<FileVersions>;
  /** One cheap request that shows whether the host answers and accepts our credentials. */
  probe(call: Call): Promise<void>;
}
