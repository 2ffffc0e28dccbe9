import { someOf } from '../../base/words.js';
import { PROVIDER_NAMES } from '../../providers/registry.js';
import type { Db } from '../../store/database.js';
import { barSpans } from '../../store/ledger.js';
import { FileError } from '../file-error.js';
import type { Owners } from './owners.js';
import type { Reading } from './reading.js';

/** Bars from outside New York's hours may be those of another thing with the same letters, such as BTC. */
async function checkCalendars(db: Db, { survey, basis }: Reading, owners: Owners): Promise<string[]> {
  const foreign = survey.tracks.filter(({ isForeign }) => isForeign);
  const listed = foreign
    .flatMap((track) => owners.present(track) ?? [])
    .filter(({ calendar }) => calendar === 'XNYS');
  const fresh = foreign.filter((track) => !owners.present(track)).map(({ ticker }) => ticker);
  const clash = `It has bars of ${someOf(listed.map(({ symbol }) => symbol))} for times when New York is shut, though that is a US listing. Check --timezone, or give another --symbol.`;
  if (
    basis === 'raw' &&
    (
      await barSpans(
        db,
        PROVIDER_NAMES,
        listed.map(({ id }) => id),
      )
    ).size > 0
  )
    throw new FileError(clash);
  const opened = `It has bars of ${someOf(fresh)} for times when New York is shut, so that gets no US calendar.`;
  return [...(listed.length > 0 ? [clash] : []), ...(fresh.length > 0 ? [opened] : [])];
}

/** Two adjusted files need not agree, as each is adjusted up to the day that it was saved. */
async function checkSplices(
  db: Db,
  { survey, basis }: Reading,
  owners: Owners,
  source: string,
): Promise<string[]> {
  if (basis === 'raw') return [];
  const stored = await barSpans(
    db,
    [source],
    survey.tracks.flatMap((track) => owners.present(track)?.id ?? []),
  );
  const spliced = survey.tracks.filter((track) => {
    const span = stored.get(owners.present(track)?.id ?? -1);
    return (
      span && (span.from < (track.stretches[0]?.from ?? '') || span.to > (track.stretches.at(-1)?.to ?? ''))
    );
  });
  if (spliced.length === 0) return [];
  return [
    `The source ${source} has other days of ${someOf(spliced.map(({ ticker }) => ticker))} from another file. Unless both are adjusted alike, give each its own --source.`,
  ];
}

/** Sets a file against what is stored already. Returns warnings, and fails it where it would spoil traded prices. */
export async function checkAgainstStore(
  db: Db,
  reading: Reading,
  owners: Owners,
  source: string,
): Promise<string[]> {
  return [
    ...(await checkCalendars(db, reading, owners)),
    ...(await checkSplices(db, reading, owners, source)),
  ];
}
