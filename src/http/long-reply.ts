// A reply that is read from one snapshot while it is sent.

import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { messageOf, UnavailableError, UsageError } from '../base/errors.js';
import type { App } from '../runtime/app.js';
import { type Db, MAX_LONG_READS } from '../store/database.js';
import { FAILED } from './problems.js';
import { Content } from './route.js';

/** A snapshot keeps Postgres from vacuuming, so a reader may not hold one for ever. */
const LONGEST_STALL_MS = 10 * 60_000;
/** When every place is taken, a reader that has taken nothing for this long loses its own. */
const STALL_TO_YIELD_MS = 2000;

export type Piece = string | Uint8Array;

export interface LongBody {
  readonly type: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** An error before the first piece is still answered with its status. */
  readonly pieces: AsyncGenerator<Piece>;
  /** What to send last after a later error, so that the format's readers fail too. */
  broken(reason: string): Piece[];
}

interface Reader {
  /** Since when a piece has been waiting for it. */
  stalledSince: number | undefined;
  drop(): void;
}

const readersOf = new WeakMap<App, Set<Reader>>();

function makeRoom(readers: ReadonlySet<Reader>): void {
  if (readers.size < MAX_LONG_READS) return;
  const stalledFor = ({ stalledSince }: Reader): number => (stalledSince ? Date.now() - stalledSince : 0);
  const slowest = [...readers].reduce((a, b) => (stalledFor(b) > stalledFor(a) ? b : a));
  if (stalledFor(slowest) < STALL_TO_YIELD_MS)
    throw new UnavailableError(`${MAX_LONG_READS} long reads are under way. Try again, or add a server.`);
  slowest.drop();
}

/** The next piece is made only once the client has taken the last, so memory stays flat. */
export async function longReply(
  app: App,
  onClose: (listener: () => void) => void,
  open: (db: Db) => Promise<LongBody>,
): Promise<Content> {
  const readers = readersOf.get(app) ?? new Set();
  readersOf.set(app, readers);
  makeRoom(readers);

  const gone = new AbortController();
  const reader: Reader = { stalledSince: undefined, drop: () => gone.abort() };
  readers.add(reader);
  gone.signal.addEventListener('abort', () => readers.delete(reader));
  onClose(reader.drop);

  const snapshot = await app.database.longSnapshot(gone.signal);
  let body: LongBody;
  let next: IteratorResult<Piece>;
  try {
    body = await open(snapshot.db);
    next = await body.pieces.next();
  } catch (error) {
    // Nobody is left to tell, and the log should not take it for a failure.
    throw gone.signal.aborted ? new UsageError('The client has gone.') : error;
  }

  async function* pieces(): AsyncGenerator<Piece> {
    const stalled = setTimeout(reader.drop, LONGEST_STALL_MS).unref();
    try {
      for (; !next.done; next = await body.pieces.next()) {
        reader.stalledSince = Date.now();
        stalled.refresh();
        yield next.value;
        reader.stalledSince = undefined;
      }
      await snapshot.close();
    } catch (error) {
      if (gone.signal.aborted) return;
      const isUsage = error instanceof UsageError;
      if (!isUsage) app.log.error({ reason: messageOf(error) }, 'A reply was cut short');
      yield* body.broken(isUsage ? error.message : FAILED);
      // Lets that reach the socket. The error then closes it without the last chunk, which HTTP clients notice.
      await setImmediate();
      throw error;
    } finally {
      clearTimeout(stalled);
    }
  }

  const stream = Readable.from(pieces(), { objectMode: false, highWaterMark: 0, signal: gone.signal });
  // If the client has gone already, nobody else listens.
  stream.on('error', () => undefined);
  return new Content(body.type, stream, { 'x-accel-buffering': 'no', ...body.headers });
}
