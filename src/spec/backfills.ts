import type { BackfillInput } from '../ingest/input.js';
import { stillToFetch } from '../ingest/plan/outstanding.js';
import { TICK_KINDS } from '../market/dataset.js';
import { type IsoDate, localDate, NEW_YORK } from '../market/dates.js';
import { TIMEFRAMES } from '../market/timeframe.js';
import { PROVIDER_NAMES } from '../providers/registry.js';
import type { Db } from '../store/database.js';
import { type Kind, startOf } from './history.js';
import type { Members, Membership } from './members.js';
import type { Spec } from './schema.js';

/** What one backfill fetches, but for its symbols and days. */
interface Wanted {
  readonly timeframe: Kind;
  readonly options?: true;
}

const EVERY_KIND: readonly Wanted[] = [
  ...[...TIMEFRAMES, ...TICK_KINDS].map((timeframe) => ({ timeframe })),
  ...TIMEFRAMES.map((timeframe) => ({ timeframe, options: true as const })),
];

/** The longest history first, so that a symbol in several entries is fetched once. */
function groupsWanting(
  spec: Spec,
  { groups }: Membership,
  { timeframe, options }: Wanted,
  today: IsoDate,
): (Members & { from: IsoDate })[] {
  return groups
    .filter(({ group }) => group.timeframes.includes(timeframe) && !group.options === !options)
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
  for (const wanted of EVERY_KIND) {
    const seen = new Set<number | string>();
    const isNew = (key: number | string): boolean => !seen.has(key) && Boolean(seen.add(key));
    for (const { from, isMarket, instruments, unknownTickers } of groupsWanting(
      spec,
      membership,
      wanted,
      localDate(now, NEW_YORK),
    )) {
      const want = { ...wanted, from };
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
