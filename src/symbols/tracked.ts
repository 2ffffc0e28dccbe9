import { NotFoundError } from '../base/errors.js';
import type { MarketCache } from '../cache/market-cache.js';
import type { Instrument } from '../market/instrument.js';
import { type Database, type Db, lock } from '../store/database.js';
import { readSetting, writeSetting } from '../store/settings.js';
import { instrumentsById } from '../store/symbols/instruments.js';
import {
  listSymbols,
  type SymbolListing,
  setConfigured,
  setTracking,
  trackedIds,
} from '../store/symbols/tracking.js';
import {
  type Reference,
  registerSymbols,
  requireResolved,
  requireWellFormed,
  resolveSymbols,
} from './resolve.js';

/** In the configured list, this stands for the whole market. */
export const WHOLE_MARKET = '*';

interface Stores {
  readonly database: Database;
  readonly cache: MarketCache;
}

/** What a run with no symbols takes. */
export async function trackedScope(db: Db): Promise<number[] | 'market'> {
  const list = (await readSetting(db, 'spec_scope')) || (await readSetting(db, 'configured_symbols'));
  return list === WHOLE_MARKET ? 'market' : trackedIds(db);
}

export async function trackedInstruments(db: Db): Promise<Instrument[]> {
  const scope = await trackedScope(db);
  return instrumentsById(db, scope === 'market' ? 'all' : scope);
}

/** Makes the tracked symbols follow the configured list, if that has changed since it was last applied. */
export async function applyConfiguredSymbols(stores: Stores, symbols: readonly string[]): Promise<void> {
  const { database } = stores;
  const list = symbols.join(',');
  if ((await readSetting(database.db, 'configured_symbols')) === list) return;
  const { found } = await registerSymbols(database, list === WHOLE_MARKET ? [] : symbols);
  await database.transaction(async ({ db }) => {
    await lock(db, 'spec');
    await writeSetting(db, 'configured_symbols', list);
    if (!(await readSetting(db, 'spec_scope'))) await setConfigured(db, idsOf(found));
  });
  await listTracked(stores);
}

export async function configuredIds(db: Db): Promise<number[]> {
  const list = (await readSetting(db, 'configured_symbols')) ?? WHOLE_MARKET;
  return list === WHOLE_MARKET ? [] : idsOf((await resolveSymbols(db, list.split(','))).found);
}

/** Puts a spec's symbols in the place of the configured list. With none, that list returns. */
export async function declareTracked(
  db: Db,
  declared: readonly number[] | 'market' | undefined,
): Promise<void> {
  const before = (await readSetting(db, 'spec_scope')) ?? '';
  const scope = declared === 'market' ? WHOLE_MARKET : declared ? 'listed' : '';
  if (scope !== before) await writeSetting(db, 'spec_scope', scope);
  if (scope || before)
    await setConfigured(db, declared === 'market' ? [] : (declared ?? (await configuredIds(db))));
}

export async function track(stores: Stores, given: readonly (string | Reference)[]): Promise<Instrument[]> {
  const found = requireResolved(await registerSymbols(stores.database, given));
  await setTracking(stores.database.db, idsOf(found), 'added');
  await listTracked(stores);
  return found;
}

/** Their history stays. */
export async function untrack(stores: Stores, typed: readonly string[]): Promise<Instrument[]> {
  const { db } = stores.database;
  requireWellFormed(typed);
  const { found, unknown, malformed } = await resolveSymbols(db, typed);
  const tracked = new Set(await trackedIds(db));
  const unmatched =
    unknown[0]?.ticker ??
    malformed[0] ??
    (typed.some((text) => /[*?]/.test(text)) ? undefined : found.find(({ id }) => !tracked.has(id))?.symbol);
  if (unmatched)
    throw new NotFoundError(`${unmatched} is not tracked, so nothing was removed. See: barkeep symbols list`);
  const removed = found.filter(({ id }) => tracked.has(id));
  await setTracking(db, idsOf(removed), 'removed');
  await listTracked(stores);
  return removed;
}

/** Also refreshes the list in Redis, which is there for other programs. */
export async function listTracked({ database, cache }: Stores): Promise<SymbolListing[]> {
  const symbols = await listSymbols(database.db, 'tracked');
  await cache.publishActiveSymbols(
    symbols.filter(({ status }) => status !== 'delisted').map(({ symbol }) => symbol),
  );
  return symbols;
}

function idsOf(instruments: readonly Instrument[]): number[] {
  return instruments.map(({ id }) => id);
}
