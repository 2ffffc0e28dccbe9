import { setTimeout as sleep } from 'node:timers/promises';

export const TIMING = {
  /** A holder that cannot reach Postgres for this long lets go, and a successor waits as long. */
  leaseMs: 10_000,
  /** How often to try for the lock, and to look for changed symbols and for gaps that are due. */
  pollMs: 2000,
  /** For the login, and for each subscription. */
  replyMs: 15_000,
  /** Before the first reconnect. Doubles with each further one. */
  backoffMs: 500,
  longestBackoffMs: 60_000,
  /** A minute's bars come in a burst. It is stored when it pauses for `lullMs`, or has lasted `gatherMs`. */
  lullMs: 50,
  gatherMs: 750,
  /** Ticks are held for this long, as each write costs every symbol a block with a header of 300 bytes. */
  holdMs: 5000,
  /** REST is given this long to learn of a tick that came late, or that its last reply lacked. */
  lateMs: 60_000,
  /** Of regular hours without a bar, or without a tick where no bars are asked for. */
  silenceMs: 150_000,
  /** How long a stream may be down before that is a trouble. */
  graceMs: 120_000,
  /** Items that may wait for Postgres: ten minutes of the whole market's bars. */
  bufferSize: 100_000,
};

export type LiveTiming = Readonly<typeof TIMING>;

export function backoff({ backoffMs, longestBackoffMs }: LiveTiming, failures: number): number {
  return Math.min(backoffMs * 2 ** failures, longestBackoffMs) * (1 - Math.random() / 4);
}

/** Ends early, and quietly, when the signal aborts. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return sleep(ms, undefined, { signal }).catch(() => undefined);
}
