// Corrects a claim's dates by what is already stored, as sources are often a few days out.

import { addDays, type IsoDate } from '../market/dates.js';
import { type Entry, TickerIndex, type TickerSpan } from '../market/instrument.js';
import { ALL_TIME, includes } from '../market/ranges.js';
import type { Db } from '../store/database.js';
import { sessionsOf } from '../store/symbols/refile.js';
import { type Claim, isNear, SLACK_DAYS } from './identity.js';
import { areDifferent } from './same-security.js';

/**
 * Moves a span's start, and the end of the span before with it. A gap between them is not closed, since another
 * security may have held the ticker then.
 */
function moveBoundary(spans: readonly TickerSpan[], position: number, date: IsoDate): TickerSpan[] {
  return spans.map((span, at) => {
    const isJoined = addDays(span.to, 1) === spans[position]?.from || span.to >= date;
    if (at === position - 1 && isJoined) return { ...span, to: addDays(date, -1) };
    return at === position ? { ...span, from: date } : span;
  });
}

/** Keeps a date that is already recorded and nearly the same, so that two sources do not move it to and fro. */
export function withKnownDates(claim: Claim, neighbours: readonly Entry[]): Claim {
  let spans = [...claim.spans];
  for (const { tickers, bars } of neighbours) {
    claim.spans.forEach((span, position) => {
      const known = tickers.find(({ ticker, from }) => ticker === span.ticker && isNear(from, span.from));
      const renamed = tickers.some(({ ticker }) => ticker === claim.spans[position - 1]?.ticker);
      if (known && renamed) spans = moveBoundary(spans, position, known.from);
    });
    const last = spans.at(-1);
    const held =
      last && last.to !== ALL_TIME.to ? tickers.findLast(({ ticker }) => ticker === last.ticker) : undefined;
    if (!last || !held) continue;
    // The date of the last bar is preferred to a list's date, which is often the day after.
    const ends = [bars?.isFinal ? bars.to : undefined, held.to].filter((end) => end !== undefined);
    spans[spans.length - 1] = {
      ...last,
      to: ends.find((end) => isNear(end, last.to) && end >= last.from) ?? last.to,
    };
  }
  return { ...claim, spans };
}

/** Corrects the day on which a ticker began to trade by stored bars, which are more reliable than an event's date. */
export async function checkedAgainstBars(db: Db, claim: Claim, neighbours: readonly Entry[]): Promise<Claim> {
  const index = new TickerIndex(neighbours);
  let { spans, exactStart } = claim;
  for (const [position, { ticker, from }] of claim.spans.entries()) {
    const holder = index.on(ticker, addDays(from, -1));
    if (!holder || (position === 0 && !exactStart)) continue;
    const around = { from: addDays(from, -2 * SLACK_DAYS), to: addDays(from, SLACK_DAYS) };
    const { sessions, fetched } = await sessionsOf(db, holder.id, around);
    const [first] = sessions;
    if (!first || first >= from) continue;
    const beganThen = isNear(first, from) && includes(fetched, around.from);
    if (position > 0 && beganThen) spans = moveBoundary(spans, position, first);
    // Trading went on through its supposed first day: that was a reorganisation, not a listing.
    if (
      position === 0 &&
      !areDifferent(holder.facts, claim.facts) &&
      sessions.some((session) => session >= from) &&
      holder.tickers.every((span) => span.to >= around.to)
    ) {
      exactStart = false;
      spans = spans.map((span, at) => (at === 0 ? { ...span, from: ALL_TIME.from } : span));
    }
  }
  return { ...claim, spans, exactStart };
}
