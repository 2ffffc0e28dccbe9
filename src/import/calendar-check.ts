import { someOf } from '../base/words.js';
import { FileError } from '../formats/file-error.js';
import { PROVIDER_NAMES } from '../providers/registry.js';
import { barSpans } from '../store/coverage/ledger.js';
import type { Db } from '../store/database.js';
import type { Owners } from './owners.js';
import type { Reading } from './reading.js';

/** Bars from outside New York's hours may be those of another thing with the same letters, such as BTC. */
export async function checkCalendars(db: Db, { scan, basis }: Reading, owners: Owners): Promise<string[]> {
  const foreign = scan.allSeries.filter(({ isForeign }) => isForeign);
  const listed = foreign
    .flatMap((series) => owners.present(series) ?? [])
    .filter(({ calendar }) => calendar === 'XNYS');
  const fresh = foreign.filter((series) => !owners.present(series)).map(({ ticker }) => ticker);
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
