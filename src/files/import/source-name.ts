import { UsageError } from '../../base/errors.js';
import { someOf } from '../../base/words.js';
import { BASIS_WORDS, type Basis } from '../../market/adjust.js';
import { PROVIDER_NAMES } from '../../providers/registry.js';
import type { Db } from '../../store/database.js';
import { findSource, USER_SOURCE } from '../../store/sources.js';
import { FileError } from '../file-error.js';
import type { Owners } from './owners.js';
import type { Reading } from './reading.js';
import { splicesIn } from './splices.js';

const DEFAULT_NAMES: Record<Basis, string> = {
  raw: 'import',
  split: 'import-split',
  all: 'import-all',
  unknown: 'import-unknown',
};
const BASES = Object.keys(DEFAULT_NAMES) as Basis[];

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

/** One name never holds two bases. */
export async function requireBasis(db: Db, name: string, basis: Basis): Promise<void> {
  const reserved = BASES.find((each) => name.replace(/-\d+$/, '') === DEFAULT_NAMES[each]);
  const held = (await findSource(db, name))?.basis ?? reserved ?? basis;
  if (held === basis) return;
  const orBasis = held === 'unknown' ? '' : `, or --basis ${held} if that is what the file has`;
  throw new FileError(
    `The source ${name} holds prices ${BASIS_WORDS[held]}, and these are ${BASIS_WORDS[basis]}. Give another --source${orBasis}.`,
  );
}

/** The source for a file's bars: the one given, or else the first of its basis that they do not contradict. */
export async function sourceFor(
  db: Db,
  reading: Reading,
  owners: Owners,
  given: string | undefined,
): Promise<{ source: string; warnings: string[] }> {
  for (let number = 1; ; number++) {
    const source = given ?? `${DEFAULT_NAMES[reading.basis]}${number > 1 ? `-${number}` : ''}`;
    await requireBasis(db, source, reading.basis);
    const { unproven, contradicted } = await splicesIn(db, source, reading, owners);
    if (!contradicted) {
      const warning = `The source ${source} has other days of ${someOf(unproven)} from another file. Unless both are adjusted alike, give each its own --source.`;
      return { source, warnings: unproven.length > 0 ? [warning] : [] };
    }
    if (given)
      throw new FileError(
        `Its prices of ${contradicted} are adjusted differently from those in the source ${source}, which has other days too. Give another --source, or a file with all the days.`,
      );
  }
}
