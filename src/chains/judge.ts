// Which session a chain shows, and how it falls short.

import { count, someOf } from '../base/words.js';
import type { NyseCalendar } from '../market/calendar.js';
import { localDate, MINUTE_MS, NEW_YORK } from '../market/dates.js';
import { placeChain, shownAt } from '../market/option-chain.js';
import type { ChainReply } from '../providers/chain-source.js';
import type { Capture } from '../store/chains/captures.js';

/** In an open market, some quote of a chain changes far more often than this. */
const FROZEN_MINUTES = 30;

type Verdict = Pick<
  Capture,
  'session' | 'offHours' | 'hasQuotes' | 'missing' | 'lacks' | 'underlyingPrice' | 'underlyingTime'
>;

function joined(parts: readonly (string | false)[]): string | null {
  return parts.filter(Boolean).join(', and ') || null;
}

export function judgeChain(calendar: NyseCalendar, reply: ChainReply): Verdict {
  const { rows, missingExpiries, unreadable, underlying, feed, askedAt } = reply;
  const place = placeChain(calendar, reply);
  const { session } = place;
  const quoteTimes = rows.flatMap(({ quoteTime }) => quoteTime ?? []);
  const quotedBefore = (time: number): boolean =>
    quoteTimes.length > 0 && quoteTimes.every((each) => each < time);
  // A source may be stuck on an earlier day, or the market shut for a reason that the calendar does not know.
  const offHours = place.offHours || reply.isClosed === true || quotedBefore(calendar.hours(session).open);
  const lacks = joined([
    quotedBefore(shownAt(feed, askedAt) - FROZEN_MINUTES * MINUTE_MS) &&
      `any quote of the last ${FROZEN_MINUTES} minutes`,
    rows.length > 0 && rows.every(({ openInterest }) => openInterest === null) && 'open interest',
  ]);
  // Filed under the session before, a price of the next morning would look ahead.
  const price = underlying?.time && localDate(underlying.time, NEW_YORK) > session ? undefined : underlying;
  return {
    session,
    offHours,
    hasQuotes: rows.some(({ bid, ask }) => bid !== null || ask !== null),
    missing: joined([
      missingExpiries.length > 0 && `the contracts that expire on ${someOf(missingExpiries)}`,
      unreadable.length > 0 && `${count(unreadable.length, 'unusable row')}, kept in the quarantine`,
    ]),
    lacks: offHours ? null : lacks,
    underlyingPrice: price?.price ?? null,
    underlyingTime: price?.time ? new Date(price.time) : null,
  };
}
