// A store of 0.1.0 has only splits and dividends, and a day's rows as one. It reads them all again, once.

import type { Db } from '../../store/database.js';
import { readSetting, writeSetting } from '../../store/settings.js';
import type { IngestContext } from '../context.js';
import type { Failure, Job, PassResult } from '../contract.js';
import type { BackfillInput } from '../input.js';

/** The backfill that does so, or undefined if there is no need. */
export async function eventsToReread(db: Db): Promise<BackfillInput | undefined> {
  return (await readSetting(db, 'events_to_reread')) === 'true' ? { all: true, eventsOnly: true } : undefined;
}

/** The ledger cannot show these, as the days count as covered by the earlier reading. */
export function rereadFailures(results: readonly PassResult[]): Failure[] {
  return results.flatMap(({ source, tally: { trouble } }) =>
    trouble ? [{ symbol: 'some symbols', missing: `corporate actions from ${source}`, reason: trouble }] : [],
  );
}

/** Notes that the reading is done, if this run took in every instrument and heard from every source. */
export async function closeReread(
  { database: { db }, providers }: IngestContext,
  { eventsOnly, scope, sources }: Job,
  results: readonly PassResult[],
): Promise<void> {
  const isWhole = eventsOnly && scope === 'market' && sources.length === providers.size;
  if (isWhole && rereadFailures(results).length === 0 && (await eventsToReread(db)))
    await writeSetting(db, 'events_to_reread', 'false');
}
