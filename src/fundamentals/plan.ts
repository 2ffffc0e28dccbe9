import { parseInput } from '../base/input.js';
import { type IngestContext, providerNamed } from '../ingest/context.js';
import { providerQueue } from '../ingest/contract.js';
import { HOUR_MS } from '../market/dates.js';
import { holdsSymbol } from '../market/instrument.js';
import { fetchStatesOf } from '../store/fundamentals/write.js';
import { registerSymbols, whyMalformed } from '../symbols/resolve.js';
import { referencesIn, selectsAny } from '../symbols/selection.js';
import { trackedInstruments } from '../symbols/tracked.js';
import { addToCounts, NO_COUNTS, type SyncPlan } from './contract.js';
import { fundamentalsSyncInput } from './input.js';

export const COMPANY_SOURCE = 'yahoo';

/** Well under a day, so that a daily run does not skip what the last one reached late. */
const FRESH_MS = 12 * HOUR_MS;

export async function planSync(context: IngestContext, input: unknown): Promise<SyncPlan> {
  const { force, ...selection } = parseInput(fundamentalsSyncInput, input ?? {});
  const { database, now } = context;
  const queue = providerQueue(providerNamed(context, COMPANY_SOURCE).name);
  const { found, malformed } = selectsAny(selection)
    ? await registerSymbols(database, (await referencesIn(database.db, selection, now())).references)
    : { found: await trackedInstruments(database.db), malformed: [] };
  const holders = found.filter(holdsSymbol).map(({ id }) => id);
  const listed = (await fetchStatesOf(database.db, holders)).filter(({ delisted }) => !delisted);
  const due = listed.filter(
    ({ fetchedAt }) => force || !fetchedAt || now() - fetchedAt.getTime() >= FRESH_MS,
  );
  const failures = malformed.map((symbol) => ({ symbol, reason: whyMalformed(symbol) }));
  return {
    queue,
    due: due.map(({ id }) => id),
    skipped: { fresh: listed.length - due.length, delisted: found.length - listed.length },
    tally: addToCounts(NO_COUNTS, { failed: failures.length, failures }),
  };
}
