// Polygon sometimes gives the date of a reverse split or a reorganisation as a security's listing date and first
// ticker event.

import { addDays, type IsoDate } from '../market/dates.js';
import { TickerIndex } from '../market/instrument.js';
import { ALL_TIME, subtract } from '../market/ranges.js';
import type { Call, Provider } from '../providers/provider.js';
import { ProviderError } from '../providers/provider-error.js';
import type { TickerHistory } from '../providers/reference.js';
import type { Db } from '../store/database.js';
import { sessionsOf } from '../store/symbols/refile.js';
import { readEntries } from '../store/symbols/registry.js';
import { claimFromHistory } from './claims.js';
import { type Claim, SLACK_DAYS } from './identity.js';
import { areDifferent } from './same-security.js';

interface LookupContext {
  readonly provider: Provider;
  readonly call: Call;
  readonly today: IsoDate;
}

/**
 * The claim that a history makes, once its first day is checked. Where the ticker traded right up to that day,
 * and not as another known security, the history did not begin there. That costs a request if no bars are stored.
 */
export async function checkedClaim(db: Db, history: TickerHistory, context: LookupContext): Promise<Claim> {
  const claim = claimFromHistory(context.provider.name, history);
  const [first, ...later] = history.tickers;
  if (!first || !claim.exactStart) return claim;
  const { ticker, from } = first;
  const eve = addDays(from, -1);
  const holder = new TickerIndex(await readEntries(db, { tickers: [ticker] })).on(ticker, eve);
  if (holder) {
    const hasLeft = holder.tickers.some(
      (span) => span.ticker === ticker && span.to === eve && holder.confirmedOn,
    );
    if (hasLeft || areDifferent(holder.facts, claim.facts)) return claim;
    const around = { from: addDays(from, -SLACK_DAYS), to: from };
    // If those days have been fetched, the registry checks the date against the stored bars, with no request.
    if (subtract([around], (await sessionsOf(db, holder.id, around)).fetched).length === 0) return claim;
  }
  if (!(await tradedUpTo(ticker, from, context))) return claim;
  const tickers = [{ ticker, from: ALL_TIME.from }, ...later];
  return { ...claimFromHistory(context.provider.name, { ...history, tickers }), falseStart: from };
}

async function tradedUpTo(
  ticker: string,
  date: IsoDate,
  { provider, call, today }: LookupContext,
): Promise<boolean> {
  const range = { from: addDays(date, -SLACK_DAYS), to: addDays(date, SLACK_DAYS) };
  if (range.from >= (provider.reach('1d', today)?.from ?? ALL_TIME.from)) {
    const reply = await provider.bars({ tickers: [ticker], range, timeframe: '1d' }, call).catch((error) => {
      if (!(error instanceof ProviderError && ['plan', 'unpublished'].includes(error.kind))) throw error;
    });
    // The week after is asked for too, to tell a true answer from an empty one.
    const [bar] = reply?.bars.get(ticker) ?? [];
    if (bar && !reply?.startsAt) return bar.date < date;
  }
  // Reference data reaches further back than a plan's bars, but may list a ticker some days before it trades.
  const before = await provider.reference?.detailsOn?.(ticker, addDays(date, -4 * SLACK_DAYS), call);
  return before !== undefined && before.lastDay === undefined;
}
