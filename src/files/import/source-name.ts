import { UsageError } from '../../base/errors.js';
import { BASIS_WORDS, type Basis } from '../../market/adjust.js';
import { PROVIDER_NAMES } from '../../providers/registry.js';
import type { Db } from '../../store/database.js';
import { findSource, USER_SOURCE } from '../../store/sources.js';
import { FileError } from '../file-error.js';

const DEFAULT_NAMES: Record<Basis, string> = {
  raw: 'import',
  split: 'import-split',
  all: 'import-all',
  unknown: 'import-unknown',
};

/** A provider's own sources, which may not be in the database yet. */
const PROVIDERS_OWN = new RegExp(`^(${PROVIDER_NAMES.join('|')})([-_](iex|sip|live|stream|flat))*$`);

export async function requireFreeName(db: Db, name: string | undefined): Promise<void> {
  if (name === undefined) return;
  if (name !== USER_SOURCE && !PROVIDERS_OWN.test(name) && (await findSource(db, name))?.imported !== false)
    return;
  throw new UsageError(
    `The source ${name} is Barkeep's own, and a file cannot speak for it. Use another, such as --source ${name}-file.`,
  );
}

/** The source for a file's bars. One name never holds two bases. */
export async function sourceFor(db: Db, given: string | undefined, basis: Basis): Promise<string> {
  const name = given ?? DEFAULT_NAMES[basis];
  const reserved = (Object.keys(DEFAULT_NAMES) as Basis[]).find((each) => DEFAULT_NAMES[each] === name);
  const held = (await findSource(db, name))?.basis ?? reserved ?? basis;
  if (held === basis) return name;
  const orBasis = held === 'unknown' ? '' : `, or --basis ${held} if that is what the file has`;
  throw new FileError(
    `The source ${name} holds prices ${BASIS_WORDS[held]}, and these are ${BASIS_WORDS[basis]}. Give another --source${orBasis}.`,
  );
}
