import { localDate, NEW_YORK } from '../../market/dates.js';
import type { Market } from '../market/market.js';
import { type Amendment, nanos, type Quote, type Report, type SecurityDay } from '../market/tick.js';
import { US } from '../market/venue.js';

/** A clock that jumps further sends only this many sessions. */
const MOST_SESSIONS = 3;

interface Occasion extends SecurityDay {
  readonly ticker: string;
  readonly time: bigint;
}

export interface AmendmentEvent extends Occasion {
  readonly kind: 'amendment';
  readonly report: Report;
  readonly amendment: Amendment;
}

export type TickEvent =
  | (Occasion & { readonly kind: 'trade'; readonly report: Report })
  | (Occasion & { readonly kind: 'quote'; readonly quote: Quote })
  | AmendmentEvent;

export type Subscribed = Readonly<Record<'trades' | 'quotes', ReadonlySet<string>>>;

export function hears(subscribed: ReadonlySet<string>, ticker: string): boolean {
  return subscribed.has(ticker) || subscribed.has('*');
}

/** What the tape carries after one instant and up to another, in order. Amendments go with the trades. */
export function ticksBetween(market: Market, subscribed: Subscribed, from: number, to: number): TickEvent[] {
  const { first, last } = US.span({ from: localDate(from, NEW_YORK), to: localDate(to, NEW_YORK) });
  const sessions = US.sessions.slice(first, last + 1).slice(-MOST_SESSIONS);
  const days = (tickers: ReadonlySet<string>) =>
    sessions.flatMap((session) =>
      (tickers.has('*') ? market.tickers(session) : [...tickers]).flatMap((ticker) => {
        const security = market.holder(ticker, session);
        return security?.venue === US ? [{ ticker, security, session }] : [];
      }),
    );
  const [after, until] = [nanos(from), nanos(to)];
  const isDue = ({ time }: { time: bigint }): boolean => after < time && time <= until;

  const events: TickEvent[] = [];
  for (const day of days(subscribed.trades)) {
    for (const report of market.ticks.reports(day)) {
      const { time, amendment } = report;
      if (isDue(report)) events.push({ ...day, kind: 'trade', time, report });
      if (amendment && isDue(amendment)) {
        events.push({ ...day, kind: 'amendment', time: amendment.time, report, amendment });
      }
    }
  }
  for (const day of days(subscribed.quotes)) {
    for (const quote of market.ticks.quotes(day).filter(isDue)) {
      events.push({ ...day, kind: 'quote', time: quote.time, quote });
    }
  }
  return events.sort((a, b) => Number(a.time - b.time));
}
