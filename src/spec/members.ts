import { NotFoundError } from '../base/errors.js';
import { someOf } from '../base/words.js';
import type { IsoDate } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { isIndex, underlyingTicker } from '../market/option-contract.js';
import { day } from '../market/ranges.js';
import type { Db } from '../store/database.js';
import { idsTrackedAs } from '../store/symbols/tracking.js';
import { type Reference, type Resolution, whyMalformed } from '../symbols/resolve.js';
import { WHOLE_MARKET } from '../symbols/tracked.js';
import { universeMembers } from '../symbols/universe.js';
import type { Problem } from './problems.js';
import type { Group, Spec } from './schema.js';

/** What an entry of `track` means today. */
export interface Members {
  readonly group: Group;
  readonly isMarket: boolean;
  readonly instruments: readonly Instrument[];
  /** Tickers that have no instrument yet. */
  readonly unknownTickers: readonly string[];
}

export interface Membership {
  readonly groups: readonly Members[];
  readonly notes: readonly string[];
  /** The universes that do not exist. */
  readonly problems: readonly Problem[];
}

export function hasWildcards({ track = [] }: Spec): boolean {
  return track.some(({ symbols = [] }) => symbols.some((text) => text !== WHOLE_MARKET && /[*?]/.test(text)));
}

export async function membershipOf(
  db: Db,
  { track = [], universes: rules = {} }: Spec,
  today: IsoDate,
  resolve: (references: Reference[]) => Promise<Resolution>,
): Promise<Membership> {
  const removed = new Set(await idsTrackedAs(db, 'removed'));
  const leftOut = new Set<string>();
  const groups: Members[] = [];
  const notes: string[] = [];
  const problems: Problem[] = [];

  for (const [position, group] of track.entries()) {
    const { symbols = [], universes = [], options } = group;
    const references: Reference[] = symbols
      .filter((text) => text !== WHOLE_MARKET)
      .map((text) => ({ text: (options && underlyingTicker(text)) || text }));
    for (const [index, name] of universes.entries()) {
      try {
        const { members, warnings } = await universeMembers(db, name, day(today));
        references.push(...members.map(({ ticker }) => ({ text: ticker, on: today, loose: true })));
        notes.push(...warnings);
      } catch (error) {
        if (!(error instanceof NotFoundError)) throw error;
        if (Object.hasOwn(rules, name.toLowerCase()))
          notes.push(`The members of ${name} are chosen when the spec is applied.`);
        else problems.push({ path: ['track', position, 'universes', index], message: error.message });
      }
    }
    const { found, unknown, malformed } = await resolve(references);
    notes.push(...malformed.map((text) => `${text}: ${whyMalformed(text)}`));
    for (const { id, symbol } of found) if (removed.has(id)) leftOut.add(symbol);
    groups.push({
      group,
      isMarket: symbols.includes(WHOLE_MARKET),
      instruments: found.filter(({ id }) => !removed.has(id)),
      unknownTickers: unknown.map(({ ticker }) => ticker),
    });
  }
  if (leftOut.size > 0) {
    notes.push(
      `Left out, as removed by hand: ${someOf([...leftOut])}. To undo that: barkeep symbols add SYMBOL`,
    );
  }
  return { groups, notes, problems };
}

/** An index that is named for its options' sake is not tracked: only Yahoo would have its own bars. */
export function isTracked({ options }: Group, symbol: string): boolean {
  return !(options && isIndex(symbol));
}

export function trackedOf({ group, instruments }: Members): Instrument[] {
  return instruments.filter(({ symbol }) => isTracked(group, symbol));
}

export function declaredScope({ groups }: Membership): number[] | 'market' | undefined {
  if (groups.length === 0) return undefined;
  if (groups.some(({ isMarket }) => isMarket)) return 'market';
  return [...new Set(groups.flatMap(trackedOf).map(({ id }) => id))];
}
