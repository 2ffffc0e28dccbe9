import { UsageError } from '../base/errors.js';
import { FileError } from '../formats/file-error.js';
import { BASIS_WORDS, type Basis } from '../market/adjust.js';
import { USER_SOURCE } from '../market/corporate-action.js';
import { PROVIDER_NAMES } from '../providers/registry.js';
import type { Db } from '../store/database.js';
import { findSource } from '../store/sources/sources.js';
import type { ImportOptions } from './options.js';
import type { Owners } from './owners.js';
import type { Reading } from './reading.js';
import { firstSplice, type Splice } from './splices.js';

const DEFAULT_NAMES: Record<Basis, string> = {
  raw: 'import',
  split: 'import-split',
  all: 'import-all',
  unknown: 'import-unknown',
};
const BASES = Object.keys(DEFAULT_NAMES) as Basis[];
/** A file for each day would otherwise make a source for each day. */
const MAX_DEFAULT_SOURCES = 10;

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

function describeSplice({ ticker, isCertain }: Splice, source: string): string {
  return isCertain
    ? `Its prices of ${ticker} are adjusted differently from those in the source ${source}, which has other days too.`
    : `The source ${source} has other days of ${ticker}, and no shared bars show that both are adjusted alike. If they are, as when saved on the same day, give --adjusted-alike.`;
}

/** The source for a file's bars: the one given, or else the first of its basis whose bars they are known to fit. */
export async function sourceFor(
  db: Db,
  reading: Reading,
  owners: Owners,
  { source: given, adjustedAlike = false }: ImportOptions,
): Promise<{ source: string; warnings: string[] }> {
  const usual = DEFAULT_NAMES[reading.basis];
  const numbered = Array.from({ length: MAX_DEFAULT_SOURCES - 1 }, (_, at) => `${usual}-${at + 2}`);
  let why: string | undefined;
  for (const source of given ? [given] : [usual, ...numbered]) {
    await requireBasis(db, source, reading.basis);
    const splice = await firstSplice(db, source, reading, owners, adjustedAlike);
    if (!splice)
      return { source, warnings: why ? [`Its bars are kept apart, in the source ${source}. ${why}`] : [] };
    why ??= describeSplice(splice, source);
  }
  throw new FileError(
    `${why} To keep the two apart, give another --source. A file with all the days replaces them.`,
  );
}
