import type { IngestContext } from '../ingest/context.js';
import type { Position } from '../market/account.js';
import { calendarOf, canonicalTicker } from '../market/ticker.js';
import { trackUnlessKnown } from '../store/symbols/tracking.js';
import { registerSymbols } from '../symbols/resolve.js';
import { listTracked } from '../symbols/tracked.js';

/** Tracks the held stocks, but for those that the user has removed. Returns the ids of those that are new. */
export async function trackHoldings(
  context: IngestContext,
  positions: readonly Position[],
): Promise<number[]> {
  // What is left of a delisted stock goes by its CUSIP.
  const stocks = positions
    .filter(({ assetClass }) => assetClass === 'us_equity')
    .map(({ symbol }) => symbol)
    .filter((symbol) => canonicalTicker(symbol) && calendarOf(symbol) === 'XNYS');
  const { found } = await registerSymbols(context.database, stocks);
  const added = await trackUnlessKnown(
    context.database.db,
    found.map(({ id }) => id),
  );
  if (added.length > 0) await listTracked(context);
  return added;
}
