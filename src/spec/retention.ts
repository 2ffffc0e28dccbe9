import { changingEvents } from '../adjustments/refresh.js';
import { count } from '../base/words.js';
import { localDate, NEW_YORK } from '../market/dates.js';
import { PROVIDER_NAMES } from '../providers/registry.js';
import { appendEvents } from '../store/alerts/events.js';
import { deleteExpired, type Expired, type Expiry } from '../store/bars/retention.js';
import { lockSpec } from './applied.js';
import type { SpecStores } from './follow.js';
import { retainedFrom } from './history.js';
import type { Spec } from './schema.js';

/** Imported bars are spared: they may be the only copy, and an import on an interval would bring them back. */
export function expiryOf(spec: Spec, now: number): Expiry | undefined {
  const before = retainedFrom(spec, localDate(now, NEW_YORK));
  return before ? { before, providers: PROVIDER_NAMES } : undefined;
}

export function describeExpired({ bars, symbols }: Expired, { before }: Expiry): string {
  return `${count(bars, 'minute bar')} of ${count(symbols.length, 'symbol')} from before ${before}`;
}

/** Deletes what the spec in force does not retain, and returns the number of bars. */
export async function enforceRetention({ database, cache, now }: SpecStores): Promise<number> {
  const expired = await changingEvents(database, async (db) => {
    const expiry = expiryOf((await lockSpec(db)).spec, now());
    if (!expiry) return undefined;
    const gone = await deleteExpired(db, expiry);
    if (gone.bars === 0) return undefined;
    // The event keeps its released fields, though blocks have no partitions to drop.
    const data = { ...gone, symbols: gone.symbols.length, before: expiry.before, partitions: [] };
    await appendEvents(db, [
      { type: 'retention.enforced', message: `Deleted ${describeExpired(gone, expiry)}.`, data },
    ]);
    return gone;
  });
  if (expired) await cache.announceWrite(expired.symbols, '1m', now());
  return expired?.bars ?? 0;
}
