import type { OptionChainsInput } from '../chains/input.js';
import type { BackfillInput } from '../ingest/input.js';
import { localDate, NEW_YORK } from '../market/dates.js';
import type { Db } from '../store/database.js';
import { instrumentsById } from '../store/symbols/instruments.js';
import { idsTrackedAs, isMarketListed, trackedIds } from '../store/symbols/tracking.js';
import { resolveSymbols } from '../symbols/resolve.js';
import { configuredIds } from '../symbols/tracked.js';
import { whyTaken } from '../symbols/universe-define.js';
import { readSpec } from './applied.js';
import { backfillsFor } from './backfills.js';
import { planChains } from './chains.js';
import { type Change, describeChanges } from './difference.js';
import { hasWildcards, isTracked, membershipOf, trackedOf } from './members.js';
import type { SpecFile } from './read.js';
import { type Deletions, deletionsBy } from './retention.js';

/** What applying a spec would do. */
export interface Plan {
  readonly changes: readonly Change[];
  readonly tracks: readonly string[];
  readonly untracks: readonly string[];
  readonly deletes: Deletions | null;
  readonly backfills: readonly BackfillInput[];
  /** What would be captured every session. */
  readonly captures: readonly OptionChainsInput[];
  readonly notes: readonly string[];
}

const UNLISTED =
  "The market's list has not been fetched, so wildcards match only what is known. Applying fetches it first, from Polygon or Alpaca.";

async function symbolsOf(db: Db, ids: readonly number[]): Promise<string[]> {
  return (await instrumentsById(db, ids)).map(({ symbol }) => symbol).sort();
}

/** Compares a spec with the database, and stores nothing. */
export async function planSpec(db: Db, { spec, reject }: SpecFile, now: number): Promise<Plan> {
  const membership = await membershipOf(db, spec, localDate(now, NEW_YORK), (references) =>
    resolveSymbols(db, references),
  );
  const chains = await planChains(db, spec, now);
  const problems = [...membership.problems, ...chains.problems];
  for (const name of Object.keys(spec.universes ?? {})) {
    const message = await whyTaken(db, name);
    if (message) problems.push({ path: ['universes', name], message });
  }
  reject(problems);
  const { groups } = membership;

  const wanted = new Set(
    spec.track ? groups.flatMap(trackedOf).map(({ id }) => id) : await configuredIds(db),
  );
  const settled = new Set([...(await trackedIds(db)), ...(await idsTrackedAs(db, 'removed'))]);
  const joining = await symbolsOf(
    db,
    [...wanted].filter((id) => !settled.has(id)),
  );
  const listed = groups.some(({ isMarket }) => isMarket) ? [] : await idsTrackedAs(db, 'configured');

  return {
    changes: describeChanges((await readSpec(db)).spec, spec),
    tracks: [
      ...new Set([
        ...joining,
        ...groups.flatMap(({ group, unknownTickers }) =>
          unknownTickers.filter((each) => isTracked(group, each)),
        ),
      ]),
    ].sort(),
    untracks: await symbolsOf(
      db,
      listed.filter((id) => !wanted.has(id)),
    ),
    deletes: await deletionsBy(db, spec, now),
    backfills: await backfillsFor(db, spec, membership, now),
    captures: chains.captures,
    notes:
      hasWildcards(spec) && !(await isMarketListed(db)) ? [UNLISTED, ...membership.notes] : membership.notes,
  };
}
