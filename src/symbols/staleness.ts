import type { IsoDate } from '../market/dates.js';
import type { Db } from '../store/database.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { listSymbols, marketCoveredThrough } from '../store/symbols/tracking.js';
import { trackedScope } from './tracked.js';

export interface Staleness {
  /** The last session that should be stored by now. */
  readonly due: IsoDate;
  readonly stale: readonly { readonly symbol: string; readonly coveredThrough: IsoDate | null }[];
  /** How many symbols were judged. Undefined where the whole market is tracked, which is fresh or stale as one. */
  readonly watched?: number;
}

/** The tracked US listings that lack a session that is due. */
export async function findStale(db: Db, now: number): Promise<Staleness> {
  const due = (await loadCalendars(db)).XNYS.lastDue(now);
  const isStale = ({ coveredThrough }: Staleness['stale'][number]): boolean => (coveredThrough ?? '') < due;
  if ((await trackedScope(db)) === 'market') {
    const market = { symbol: 'the whole market', coveredThrough: (await marketCoveredThrough(db)) ?? null };
    return { due, stale: [market].filter(isStale) };
  }
  const watched = (await listSymbols(db, 'tracked')).filter(
    ({ status, calendar }) => status === 'active' && calendar === 'XNYS',
  );
  return { due, stale: watched.filter(isStale), watched: watched.length };
}
