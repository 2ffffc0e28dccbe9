// Which minutes a stream has missed, and when they can be fetched: pure rules.

import type { NyseCalendar } from '../market/calendar.js';
import type { Channel } from '../market/channel.js';
import {
  addDays,
  HOUR_MS,
  type IsoDate,
  localDate,
  MINUTE_MS,
  NEW_YORK,
  zonedTime,
} from '../market/dates.js';
import { daysOf, type Minutes, startOfMinute } from '../market/minutes.js';
import { EVERY_TICKER, type MarketStream } from '../providers/stream.js';
import type { Gap, NewGap, Progress } from '../store/live/gaps.js';

/** A gap is fetched and stored in one piece, and one ticker's ticks may be millions. */
const TICKERS_A_GAP: Record<Channel, number> = { bars: 200, trades: 1, quotes: 1 };
/** For ticks, a long weekend. Whole sessions of them are better fetched by a backfill, which covers them. */
const OWED_DAYS: Record<Channel, number> = { bars: 30, trades: 4, quotes: 4 };
/**
 * The last minutes before a break may have come in part, or have been corrected during it. Trades are amended
 * later than bars, and a socket does not repeat an amendment.
 */
const OVERLAP_MINUTES: Record<Channel, number> = { bars: 2, trades: 30, quotes: 2 };
/** REST is asked for a minute only after its correction is out, or it could undo one that the stream has brought. */
const CORRECTION_MS = MINUTE_MS;
/** How far our clock may be behind the provider's. */
export const SKEW_MS = 30_000;

/** How many doubtful replies it takes to believe one, and how many attempts to make a failure a trouble. */
export const PATIENCE = 3;

interface Subscription {
  readonly channel: Channel;
  readonly tickers: readonly string[];
  /** Whether the stream has been away since the last one. */
  readonly afterBreak: boolean;
  readonly now: number;
}

function midnightOf(date: IsoDate): number {
  return zonedTime(date, '00:00', NEW_YORK);
}

/** Earlier minutes are left to a backfill, and reads warn of them until one has covered them. */
export function earliestOwed(channel: Channel, now: number): number {
  return midnightOf(addDays(localDate(now, NEW_YORK), -OWED_DAYS[channel]));
}

export function isLastDoubt({ doubts }: Gap): boolean {
  return doubts + 1 >= PATIENCE;
}

/** How long after its end a gap falls due. */
export function fetchLag({ restDelayMs }: Pick<MarketStream, 'restDelayMs'>): number {
  return restDelayMs + CORRECTION_MS;
}

/** A gap holds one session at most. */
function bySession(calendar: NyseCalendar, { since, until }: Minutes): Minutes[] {
  return calendar.sessions(daysOf({ since, until })).map((session) => ({
    since: Math.max(since, midnightOf(session)),
    until: Math.min(until, midnightOf(addDays(session, 1))),
  }));
}

export function inGroups(channel: Channel, gap: NewGap): NewGap[] {
  const size = TICKERS_A_GAP[channel];
  return Array.from({ length: Math.ceil(gap.tickers.length / size) }, (_, group) => ({
    ...gap,
    tickers: gap.tickers.slice(group * size, (group + 1) * size),
  }));
}

/** Whether some of the minutes fall in a session: its regular hours, or from 04:00 until four hours after them. */
export function meetsHours(calendar: NyseCalendar, minutes: Minutes, hours: 'regular' | 'extended'): boolean {
  const [before, after] = hours === 'regular' ? [0, 0] : [5.5 * HOUR_MS, 4 * HOUR_MS];
  return calendar.sessions(daysOf(minutes)).some((session) => {
    const { open, close } = calendar.hours(session);
    return Math.max(minutes.since, open - before) < Math.min(minutes.until, close + after);
  });
}

/** A ticker that was followed before is owed the break, and a new one the day so far. No gap ends after `until`. */
export function planGaps(
  calendar: NyseCalendar,
  { delayMs, restDelayMs }: Pick<MarketStream, 'delayMs' | 'restDelayMs'>,
  before: Progress | undefined,
  { channel, tickers, afterBreak, now }: Subscription,
): { gaps: NewGap[]; progress: Progress; until: number } {
  const heardFrom = now - delayMs + SKEW_MS;
  // The bar of the minute that is under way is still to come, but not the ticks so far.
  const until = channel === 'bars' ? startOfMinute(heardFrom) : heardFrom;
  const lagMs = fetchLag({ restDelayMs });
  const available = Math.min(until, startOfMinute(now - lagMs));
  const owe = (owed: readonly string[], since: number): NewGap[] =>
    [
      { since, until: available },
      { since: Math.max(since, available), until },
    ]
      .flatMap((minutes) => bySession(calendar, minutes))
      .filter((minutes) => meetsHours(calendar, minutes, 'extended'))
      .flatMap((minutes) => inGroups(channel, { ...minutes, tickers: owed, dueAt: minutes.until + lagMs }));

  const followed = new Set(before?.tickers);
  const isKnown = (ticker: string): boolean => followed.has(ticker) || followed.has(EVERY_TICKER);
  const reached = before?.reached ?? until;
  const midnight = midnightOf(localDate(until, NEW_YORK));
  const lost = {
    since: Math.min(reached, until) - OVERLAP_MINUTES[channel] * MINUTE_MS,
    until: earliestOwed(channel, now),
  };
  const resume = Math.max(lost.since, lost.until);
  const known = afterBreak ? tickers.filter(isKnown) : [];
  const fresh = tickers.filter((ticker) => !isKnown(ticker));
  return {
    gaps: [
      // It expires at once, which tells of it.
      ...(known.length > 0 && meetsHours(calendar, lost, 'extended')
        ? [{ ...lost, tickers: known, dueAt: lost.until }]
        : []),
      ...owe(known, resume),
      // A list that grows to the whole market has known tickers inside the new one.
      ...owe(fresh, afterBreak && fresh.includes(EVERY_TICKER) ? Math.min(resume, midnight) : midnight),
    ],
    progress: { tickers, reached: afterBreak || followed.size === 0 ? until : reached },
    until,
  };
}
