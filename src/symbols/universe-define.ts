// Universes that a rule defines, and that follow the stored bars.

import { ConflictError } from '../base/errors.js';
import type { UniverseRule } from '../market/universe-rule.js';
import type { Database, Db } from '../store/database.js';
import {
  claimUniverse,
  readUniverse,
  ruleInputs,
  ruleUniverses,
  writeRule,
  writeUniverse,
} from '../store/symbols/universes.js';
import { universeName } from './universe.js';
import { applyRule } from './universe-ranking.js';

/** Why a rule cannot have the name, if files have it. */
export async function whyTaken(db: Db, name: string): Promise<string | undefined> {
  const stored = await readUniverse(db, name);
  if (!stored || stored.rule || stored.known.length === 0) return undefined;
  return `${name} was loaded from files, and a rule would replace their history. Choose another name, or first run: barkeep universes remove ${name}`;
}

/** Chooses the members anew, unless the rule and the store are as they were the last time. */
async function follow(db: Db, name: string, rule: UniverseRule): Promise<void> {
  // Taken before the bars are read, so that a change in between is followed the next time.
  if (await writeRule(db, name, rule, await ruleInputs(db)))
    await writeUniverse(db, name, await applyRule(db, rule));
}

/** Creates a universe, or replaces its rule. */
export function defineUniverse(database: Database, typedName: string, rule: UniverseRule): Promise<void> {
  const name = universeName(typedName);
  return database.transaction(async ({ db }) => {
    await claimUniverse(db, name);
    const taken = await whyTaken(db, name);
    if (taken) throw new ConflictError(taken);
    await follow(db, name, rule);
  });
}

/** For after whatever may have changed daily bars, tickers or types. */
export async function refreshUniverses(database: Database): Promise<void> {
  if ((await ruleUniverses(database.db)).length === 0) return;
  await database.transaction(async ({ db }) => {
    for (const { name, rule } of await ruleUniverses(db, true)) await follow(db, name, rule);
  });
}
