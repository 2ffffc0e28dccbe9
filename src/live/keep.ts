import { messageOf } from '../base/errors.js';
import { StreamError } from '../providers/stream.js';
import { holdStream, listStreams } from '../store/live/lease.js';
import type { LiveContext } from './context.js';
import { Reporter } from './reporter.js';
import { backoff, pause } from './timing.js';

export interface Duty {
  readonly name: string;
  readonly source: string | null;
  /** What this process would stream, and the holder does not. */
  unserved?(): Promise<string[]>;
  work(reporter: Reporter, signal: AbortSignal): Promise<void>;
}

/** Does a duty whenever this process can get its lock, and stands by otherwise, until the signal aborts. */
export async function keep(context: LiveContext, duty: Duty, signal: AbortSignal): Promise<void> {
  const { database, timing, log } = context;
  const { name } = duty;
  let said: string | undefined;
  while (!signal.aborted) {
    const reporter = new Reporter(context, name, duty.source);
    const failure = await holdStream(database, {
      name,
      leaseMs: timing.leaseMs,
      signal,
      status: () => reporter.status,
      async work(held) {
        await duty.work(reporter, held);
        if (signal.aborted) await reporter.stopped();
      },
    }).catch(messageOf);
    const problem = failure || (signal.aborted ? undefined : await mismatch(context, duty).catch(messageOf));
    const news = `Standing by: ${problem ?? 'another process holds the stream'}`;
    if (news !== said && !signal.aborted) log[problem ? 'warn' : 'info']({ stream: name }, news);
    said = news;
    await pause(timing.pollMs, signal);
  }
}

async function mismatch({ database }: LiveContext, duty: Duty): Promise<string | undefined> {
  const holder = (await listStreams(database.db)).find(({ name }) => name === duty.name);
  // One that has a reason is refused something, and has said so itself.
  const lacks = holder?.state === 'streaming' && !holder.reason ? await duty.unserved?.() : undefined;
  if (!lacks?.length) return undefined;
  return `another process holds the stream, without ${lacks.join(' or ')}. Give them all the same settings.`;
}

/** Runs one connection after another, until the signal aborts. */
export async function reconnecting(
  { timing }: LiveContext,
  reporter: Reporter,
  signal: AbortSignal,
  connection: () => Promise<void>,
): Promise<void> {
  for (let failures = 0; !signal.aborted; failures++) {
    const startedAt = performance.now();
    const error: unknown = await connection().catch((reason) => reason);
    if (signal.aborted) return;
    await reporter.ended(error);
    if (performance.now() - startedAt > timing.longestBackoffMs) failures = 0;
    const isRefused = error instanceof StreamError && error.kind === 'refused';
    await pause(isRefused ? timing.longestBackoffMs : backoff(timing, failures), signal);
  }
}
