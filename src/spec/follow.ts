import { isDeepStrictEqual } from 'node:util';
import type { IngestContext } from '../ingest/context.js';
import { localDate, NEW_YORK } from '../market/dates.js';
import { appendEvents } from '../store/alerts/events.js';
import { isMarketListed } from '../store/symbols/tracking.js';
import { deleteRuleUniverses } from '../store/symbols/universes.js';
import { registerSymbols } from '../symbols/resolve.js';
import { declareTracked, listTracked, trackedScope } from '../symbols/tracked.js';
import { defineUniverse } from '../symbols/universe-define.js';
import { lockSpec, readSpec, writeSpec } from './applied.js';
import { backfillsFor } from './backfills.js';
import type { SyncPlan } from './contract.js';
import { describeChanges } from './difference.js';
import { endDroppedJobs, pendingJobs } from './jobs.js';
import { declaredScope, hasWildcards, type Membership, membershipOf } from './members.js';
import type { Spec } from './schema.js';

export type SpecStores = Pick<IngestContext, 'database' | 'cache' | 'now'>;

async function register({ database, now }: SpecStores, spec: Spec): Promise<Membership> {
  for (const [name, rule] of Object.entries(spec.universes ?? {})) await defineUniverse(database, name, rule);
  return membershipOf(database.db, spec, localDate(now(), NEW_YORK), (references) =>
    registerSymbols(database, references),
  );
}

/** Makes this the spec in force, tracks what it names, and returns its revision. */
export async function applySpec(stores: SpecStores, spec: Spec): Promise<number> {
  const membership = await register(stores, spec);
  const revision = await stores.database.transaction(async ({ db }) => {
    const before = await lockSpec(db);
    await declareTracked(db, declaredScope(membership));
    if (isDeepStrictEqual(before.spec, spec)) return before.revision;
    const applied = { spec, revision: before.revision + 1 };
    await writeSpec(db, applied);
    await endDroppedJobs(db, before.spec, spec);
    await deleteRuleUniverses(
      db,
      Object.keys(before.spec.universes ?? {}).filter((name) => !spec.universes?.[name]),
    );
    const data = { revision: applied.revision, changes: describeChanges(before.spec, spec) };
    await appendEvents(db, [
      { type: 'spec.applied', message: `Applied revision ${applied.revision} of the spec.`, data },
    ]);
    return applied.revision;
  });
  await listTracked(stores);
  return revision;
}

/** Whether the spec has wildcards, and the registry has yet to get the list that they are matched against. */
export async function awaitsListing({ database: { db }, providers }: IngestContext): Promise<boolean> {
  const canList = [...providers.values()].some(({ listTickers }) => listTickers);
  return canList && hasWildcards((await readSpec(db)).spec) && !(await isMarketListed(db));
}

/** Tracks what the spec's wildcards and universes now mean, and works out what is left to do. */
export async function followSpec(stores: SpecStores): Promise<SyncPlan> {
  const { database } = stores;
  const { spec, revision } = await readSpec(database.db);
  const membership = await register(stores, spec);
  const isCurrent = await database.transaction(async ({ db }) => {
    if ((await lockSpec(db)).revision !== revision) return false;
    // While a universe is missing, perhaps only to be loaded again, the tracked symbols stay as they are.
    if (membership.problems.length === 0) await declareTracked(db, declaredScope(membership));
    return true;
  });
  if (!isCurrent) return followSpec(stores);
  await listTracked(stores);
  const scope = await trackedScope(database.db);
  return {
    tracked: scope === 'market' ? scope : scope.length,
    backfills: await backfillsFor(database.db, spec, membership, stores.now()),
    jobs: await pendingJobs(database.db, { spec, revision }),
    expiresTicks: Boolean(spec.retain?.trades ?? spec.retain?.quotes),
    notes: membership.notes,
    failures: membership.problems.map(({ message }) => message),
  };
}
