import { DAY_MS } from '../market/dates.js';
import type { Db } from '../store/database.js';
import { owedMinutes } from '../store/live/gaps.js';
import { listStreams, type StreamListing } from '../store/live/lease.js';
import { TIMING } from './timing.js';

export interface StreamCheck {
  readonly status: 'ok' | 'degraded';
  readonly reason: string;
  readonly state: StreamListing['state'];
  readonly source: string | null;
  /** Spans the minutes that are still to be fetched. */
  readonly gap: { readonly from: Date; readonly until: Date } | null;
}

const UNHELD: StreamCheck = {
  status: 'degraded',
  reason: 'no process holds it. Run: barkeep stream',
  state: 'stopped',
  source: null,
  gap: null,
};

async function judge(db: Db, { state, source, reason, ageMs }: StreamListing): Promise<StreamCheck> {
  const owed = source ? await owedMinutes(db, source) : undefined;
  const gap = owed ? { from: new Date(owed.since), until: new Date(owed.until) } : null;
  if (state === 'stopped' || ageMs > TIMING.leaseMs) return { ...UNHELD, source, gap };
  const facts = { state, source, gap };
  // A stream that is up has a reason only if some of its ticks are declined.
  if (state !== 'streaming' || reason) return { status: 'degraded', reason: reason ?? state, ...facts };
  if (!owed) return { status: 'ok', reason: 'connected', ...facts };
  const outlook = owed.error ? `cannot be fetched: ${owed.error}` : 'are still to be fetched';
  return { status: 'degraded', reason: `connected, but minutes that it missed ${outlook}`, ...facts };
}

/** Whether this process wants it, or another holds it or has died holding it in the last day. */
export function isExpected({ name, state, ageMs }: StreamListing, wanted: readonly string[]): boolean {
  return wanted.includes(name) || (state !== 'stopped' && ageMs < DAY_MS);
}

export async function checkStreams(db: Db, wanted: readonly string[]): Promise<Record<string, StreamCheck>> {
  const checks = Object.fromEntries(wanted.map((name) => [name, UNHELD]));
  for (const stream of await listStreams(db))
    if (isExpected(stream, wanted)) checks[stream.name] = await judge(db, stream);
  return checks;
}
