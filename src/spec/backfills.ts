import type { BackfillInput } from '../ingest/input.js';
import { stillToFetch } from '../ingest/plan/outstanding.js';
import { type IsoDate, localDate, NEW_YORK } from '../market/dates.js';
import { TIMEFRAMES, type Timeframe } from '../market/timeframe.js';
import { PROVIDER_NAMES } from '../providers/registry.js';
import type { Db } from '../store/database.js';
import { startOf } from './history.js';
import type { Members, Membership } from './members.js';
import type { Spec } from './schema.js';

/** The longest history first, so that a symbol in several entries is fetched once. */
function groupsWanting(
  spec: Spec,
  { groups }: Membership,
  timeframe: Timeframe,
  today: IsoDate,
): (Members & { from: IsoDate })[] {
  return groups
    .filter(({ group }) => group.timeframes.includes(timeframe))
    .map((members) => ({ ...members, from: startOf(spec, members.group, timeframe, today) }))
    .sort((a, b) => a.from.localeCompare(b.from));
}

/** The backfills that would give every symbol the history that the spec asks for. None, if they have it. */
export async function backfillsFor(
  db: Db,
  spec: Spec,
  membership: Membership,
  now: number,
): Promise<BackfillInput[]> {
  const backfills: BackfillInput[] = [];
  for (const timeframe of TIMEFRAMES) {
    const seen = new Set<number | string>();
    const isNew = (key: number | string): boolean => !seen.has(key) && Boolean(seen.add(key));
    for (const { from, isMarket, instruments, unknownTickers } of groupsWanting(
      spec,
      membership,
      timeframe,
      localDate(now, NEW_YORK),
    )) {
      const want = { timeframe, from };
      if (isMarket && isNew('market') && (await stillToFetch(db, 'market', want, PROVIDER_NAMES, now))) {
        backfills.push({ all: true, ...want });
      }
      const ids = instruments.map(({ id }) => id).filter(isNew);
      const missing = await stillToFetch(db, ids, want, PROVIDER_NAMES, now);
      const symbols = [...(missing?.symbols ?? []), ...unknownTickers.filter(isNew)];
      if (symbols.length > 0) backfills.push({ symbols, ...want });
    }
  }
  return backfills;
}
