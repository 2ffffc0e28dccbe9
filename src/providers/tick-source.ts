import type { TickKind } from '../market/dataset.js';
import type { IsoDate } from '../market/dates.js';
import type { Minutes } from '../market/minutes.js';
import type { DateRange } from '../market/ranges.js';
import type { TickBuffer } from '../market/tick-buffer.js';
import type { Call, UnreadableRow } from './provider.js';

/** Takes ticks as they are read, since a session of them may not fit in memory. */
export interface TickSink {
  /** Where to add a ticker's ticks of a session, until the next `pause`. */
  bufferFor(ticker: string, session: IsoDate): TickBuffer;
  /** May fail, if there are so many that the reply cannot be believed. */
  reject(row: UnreadableRow): void;
  /** Called after each page or part of a file. */
  pause(): void;
  /** Forgets everything, as a download begins again. */
  clear(): void;
}

export interface TickQuery {
  readonly kind: TickKind;
  readonly ticker: string;
  readonly range: DateRange;
  /** Only this part of the range, even of a session that is still open. It need not be whole minutes. */
  readonly minutes?: Minutes;
  /** The source of the provider's stream, where that is a feed of its own. */
  readonly source?: string;
}

export interface TickFileQuery {
  readonly kind: TickKind;
  readonly session: IsoDate;
  readonly tickers: ReadonlySet<string>;
}

/** Every ticker's ticks in one file a session, outside the provider's quota. */
export interface TickFiles {
  /** Resolves, with the file's ETag, only once the download has proved to be whole. */
  read(query: TickFileQuery, into: TickSink, call: Call): Promise<string>;
  /** @param month As `YYYY-MM`. */
  list(
    kind: TickKind,
    month: string,
    call: Call,
  ): Promise<ReadonlyMap<IsoDate, { etag: string; bytes: number }>>;
}

/** A provider's trades and quotes. Fails as a `Provider` does, and what the sink has by then is only a part. */
export interface TickSource {
  readonly pageSize: number;
  readonly files?: TickFiles;
  read(query: TickQuery, into: TickSink, call: Call): Promise<void>;
}
