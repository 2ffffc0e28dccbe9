import { changingEvents } from '../adjustments/refresh.js';
import { count } from '../base/words.js';
import { TICK_KINDS } from '../market/dataset.js';
import { localDate, NEW_YORK } from '../market/dates.js';
import { PROVIDER_NAMES } from '../providers/registry.js';
import { appendEvents } from '../store/alerts/events.js';
import { countExpired, deleteExpired, type Expired, type Expiry } from '../store/bars/retention.js';
import type { Db } from '../store/database.js';
import {
  countExpiredTicks,
  deleteExpiredTicks,
  type ExpiredTicks,
  type TickExpiry,
} from '../store/ticks/retention.js';
import { lockSpec } from './applied.js';
import type { SpecStores } from './follow.js';
import { retainedFrom } from './history.js';
import type { Spec } from './schema.js';

/** Imported bars are spared: they may be the only copy, and an import on an interval would bring them back. */
function expiryOf(spec: Spec, now: number): Expiry | undefined {
  const before = retainedFrom(spec, localDate(now, NEW_YORK));
  return before ? { before, providers: PROVIDER_NAMES } : undefined;
}

function describeExpired({ bars, symbols }: Expired, { before }: Expiry): string {
  return `${count(bars, 'minute bar')} of ${count(symbols.length, 'symbol')} from before ${before}`;
}

function tickExpiriesOf(spec: Spec, now: number): TickExpiry[] {
  return TICK_KINDS.flatMap((kind) => {
    const before = retainedFrom(spec, localDate(now, NEW_YORK), kind);
    return before ? { kind, before } : [];
  });
}

function describeExpiredTicks({ ticks, symbols }: ExpiredTicks, { kind, before }: TickExpiry): string {
  return `${count(ticks, kind === 'trades' ? 'trade' : 'quote')} of ${count(symbols, 'symbol')} from before ${before}`;
}

export interface Deletions {
  readonly bars: number;
  readonly ticks: number;
  readonly what: string;
}

/** What a spec's retention would delete, if anything. */
export async function deletionsBy(db: Db, spec: Spec, now: number): Promise<Deletions | null> {
  const total = { bars: 0, ticks: 0 };
  const parts: string[] = [];
  const expiry = expiryOf(spec, now);
  const expired = expiry && (await countExpired(db, expiry));
  if (expiry && expired?.bars) {
    total.bars = expired.bars;
    parts.push(describeExpired(expired, expiry));
  }
  for (const each of tickExpiriesOf(spec, now)) {
    const found = await countExpiredTicks(db, each);
    total.ticks += found.ticks;
    if (found.ticks > 0) parts.push(describeExpiredTicks(found, each));
  }
  return parts.length > 0 ? { ...total, what: parts.join(', and ') } : null;
}

/** Deletes the trades and quotes that the spec in force does not retain, and returns their number. */
export async function enforceTickRetention({ database, now }: SpecStores): Promise<number> {
  let deleted = 0;
  for (const kind of TICK_KINDS) {
    deleted += await database.transaction(async ({ db }) => {
      const expiry = tickExpiriesOf((await lockSpec(db)).spec, now()).find((each) => each.kind === kind);
      const gone = expiry && (await deleteExpiredTicks(db, expiry));
      if (!expiry || !gone?.ticks) return 0;
      const message = `Deleted ${describeExpiredTicks(gone, expiry)}.`;
      await appendEvents(db, [
        { type: 'retention.enforced', message, data: { bars: 0, ...gone, ...expiry } },
      ]);
      return gone.ticks;
    });
  }
  return deleted;
}

/** Deletes the minute bars that the spec in force does not retain, and returns their number. */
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
