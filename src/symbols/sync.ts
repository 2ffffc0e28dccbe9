import { z } from 'zod';
import { fields, parseInput } from '../base/input.js';
import { count } from '../base/words.js';
import { localDate, NEW_YORK } from '../market/dates.js';
import type { ProviderControls } from '../providers/controls.js';
import type { Call, Provider } from '../providers/provider.js';
import { ProviderError } from '../providers/provider-error.js';
import type { Database } from '../store/database.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { shareSweptDays } from '../store/symbols/market-days.js';
import { exchangeExits } from '../store/symbols/otc.js';
import { refetches } from '../store/symbols/refile.js';
import { setRegistryDate } from '../store/symbols/registry.js';
import type { Scope } from '../store/symbols/ticker-breaks.js';
import { correctFromBars } from './bar-evidence.js';
import { Lookups } from './lookups.js';
import { followToOtc, OTC_GRACE_DAYS } from './otc-moves.js';
import { Registry } from './registry.js';
import { registerSymbols, requireResolved, requireWellFormed } from './resolve.js';
import type { LookupStep, Refill, SyncPlan, SyncStep } from './sync-contract.js';
import { ListingSync } from './sync-listings.js';

export interface SyncContext {
  readonly database: Database;
  readonly providers: ReadonlyMap<string, Provider>;
  readonly controls: ProviderControls;
  readonly now: () => number;
}

/** A run's lookups may take this much of the best source's quota, and no more than so many requests. */
const LOOKUP_MINUTES = 15;
const MAX_LOOKUPS = 2000;
const LOOKUPS_PER_STEP = 25;
const MAX_REFILLS = 50;
const MAX_LISTED = 50;

export const syncInput = fields({
  symbols: z
    .array(z.string('must be text'), 'must be a list, such as ["META"]')
    .max(MAX_LOOKUPS / 2, `must have at most ${MAX_LOOKUPS / 2} entries`)
    .optional(),
});

export async function switchedOn(
  { providers, controls }: SyncContext,
  among?: readonly string[],
): Promise<Provider[]> {
  const chosen: Provider[] = [];
  for (const [name, provider] of providers) {
    if ((among?.includes(name) ?? true) && (await controls.limits(name)).isActive) chosen.push(provider);
  }
  // Whatever is preferred for bars, the source with the fullest reference data comes first.
  const depth = ({ reference }: Provider): number =>
    [reference?.listings, reference?.history, reference?.details].filter(Boolean).length;
  return chosen.sort((a, b) => depth(b) - depth(a));
}

export async function budgetOf({ controls }: SyncContext, [best]: readonly Provider[]): Promise<number> {
  return best
    ? Math.min(MAX_LOOKUPS, LOOKUP_MINUTES * (await controls.limits(best.name)).requestsPerMinute)
    : 0;
}

/** Runs some work on the registry, and reports it. A provider's failure ends the work, not the run. */
export async function runStep(
  context: SyncContext,
  scope: Scope,
  signal: AbortSignal,
  work: (registry: Registry, call: Call) => Promise<void>,
): Promise<SyncStep> {
  const registry = new Registry(context.database, context.now);
  const failures: string[] = [];
  let requests = 0;
  try {
    await work(registry, { signal, urgent: false, onRequest: () => requests++ });
  } catch (error) {
    if (!(error instanceof ProviderError)) throw error;
    failures.push(`${error.provider} failed: ${error.message}`);
  }
  await shareSweptDays(context.database, scope);
  const { added, renamed, delisted, relisted, reused } = registry.changes;
  const first = (items: readonly string[]): string[] =>
    items.length > MAX_LISTED
      ? [...items.slice(0, MAX_LISTED), count(items.length - MAX_LISTED, 'other')]
      : [...items];
  return {
    changes: {
      added,
      renames: renamed.length,
      delistings: delisted.length,
      renamed: first(renamed),
      delisted: first(delisted),
      relisted: first(relisted),
      reused: first(reused),
    },
    requests,
    failures,
  };
}

export async function openSync(context: SyncContext, given: unknown): Promise<SyncPlan> {
  const { symbols = [] } = parseInput(syncInput, given ?? {});
  requireWellFormed(symbols);
  const ids = requireResolved(await registerSymbols(context.database, symbols)).map(({ id }) => id);
  for (const column of ['history_checked_on', 'details_checked_on', 'otc_checked_on'] as const)
    await setRegistryDate(context.database.db, ids, column, null);
  const providers = await switchedOn(context);
  return {
    listers:
      ids.length > 0 ? [] : providers.filter(({ reference }) => reference?.listings).map(({ name }) => name),
    ids: ids.length > 0 ? ids : null,
    budget: await budgetOf(context, providers),
  };
}

async function followExits(
  { database, now }: SyncContext,
  scope: Scope,
  registry: Registry,
  provider: Provider,
  call: Call,
): Promise<void> {
  const today = localDate(now(), NEW_YORK);
  const refillThrough = (await loadCalendars(database.db)).XNYS.lastDue(now());
  const exits = await exchangeExits(database.db, scope, today, OTC_GRACE_DAYS);
  await followToOtc(database, registry, exits, { provider, call, today, refillThrough });
}

export function syncListings(
  context: SyncContext,
  source: string,
  isPrimary: boolean,
  signal: AbortSignal,
): Promise<SyncStep> {
  return runStep(context, 'all', signal, async (registry, call) => {
    const provider = context.providers.get(source);
    if (!provider) return;
    await new ListingSync(context.database, registry, provider, call, context.now()).run(isPrimary);
    if (isPrimary) await followExits(context, 'all', registry, provider, call);
  });
}

/** Does the next few lookups that are due. */
export async function lookUpNext(
  context: SyncContext,
  named: readonly number[] | null,
  signal: AbortSignal,
): Promise<LookupStep> {
  const { database } = context;
  let left = 0;
  const done = await runStep(context, named ?? 'all', signal, async (registry, call) => {
    const providers = await switchedOn(context);
    const lookups = new Lookups(database, registry, providers, call, context.now());
    const due = await lookups.due(named);
    left = due.length;
    for (const { id, kind } of due.slice(0, LOOKUPS_PER_STEP)) {
      await lookups[kind](id);
      left -= 1;
    }
    // With no symbols named, `syncListings` has already followed the exits.
    if (named && left === 0 && providers[0]) await followExits(context, named, registry, providers[0], call);
    await correctFromBars(database.db, registry, named ?? 'all');
  });
  return { ...done, left };
}

export async function planRefills({ database }: SyncContext): Promise<Refill[]> {
  const owed = await refetches(database.db, MAX_REFILLS);
  return owed.map(({ ids, ...range }) => ({ symbols: ids.map((id) => `id:${id}`), ...range }));
}
