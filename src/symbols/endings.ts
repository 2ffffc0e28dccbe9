import { daysBetween } from '../market/dates.js';
import { endsHistory } from '../market/events/endings.js';
import { ALL_TIME } from '../market/ranges.js';
import { endingsOfListed } from '../store/actions/needs.js';
import type { Database } from '../store/database.js';
import { readEntries } from '../store/symbols/registry.js';
import { SLACK_DAYS } from './identity.js';
import { Registry } from './registry.js';

/** Delists the instruments whose bars have stopped at a merger or a removal, ahead of any source's list. */
export async function recordEndings(
  { database, now }: { database: Database; now: () => number },
  scope: readonly number[] | 'all',
): Promise<void> {
  const registry = new Registry(database, now);
  for (const ending of await endingsOfListed(database.db, scope)) {
    const [entry] = await readEntries(database.db, { ids: [ending.instrumentId] });
    if (!entry?.bars || !endsHistory(ending, entry.bars.to)) continue;
    // If a list still had it well after the ending's date, it has not ended. A confirmation that came from ticker
    // events does not count, since those never show an end.
    const listedOn = entry.confirmedOn === entry.historyCheckedOn ? null : entry.confirmedOn;
    if (listedOn && daysBetween(ending.exDate, listedOn) > SLACK_DAYS) continue;
    const what = ending.kind === 'merger' ? 'a merger' : 'its removal as worthless';
    await registry.apply({
      facts: {},
      spans: [{ ticker: entry.symbol, from: ALL_TIME.from, to: entry.bars.to }],
      exactEnd: true,
      sameAs: entry.id,
      evidence: `${ending.source} reports ${what} on ${ending.exDate}; dated by its last bar`,
    });
  }
}
