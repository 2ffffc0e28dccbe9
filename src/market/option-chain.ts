import type { NyseCalendar } from './calendar.js';
import { type IsoDate, localDate, MINUTE_MS, NEW_YORK } from './dates.js';

/** `opra` is the consolidated market as it stands, `delayed` the same 15 minutes ago, and `indicative` an estimate. */
export const CHAIN_FEEDS = ['opra', 'delayed', 'indicative'] as const;
export type ChainFeed = (typeof CHAIN_FEEDS)[number];

const DELAY_MS = 15 * MINUTE_MS;

/** How much of a chain is wanted. Without a limit, all of it. */
export interface ChainLimits {
  /** The most calendar days to expiry. */
  readonly maxDays?: number;
  /** How far a strike may lie from the underlying's price, as a share of that price. */
  readonly moneyness?: number;
}

/** What a chain says of a contract. Stored blocks hold them in this order, which a migration has fixed. */
export const QUOTE_FIELDS = [
  'bid',
  'ask',
  'bidSize',
  'askSize',
  'quoteTime',
  'last',
  'lastTime',
  'volume',
  'volumeDate',
  'openInterest',
  'openInterestDate',
  'impliedVolatility',
  'delta',
  'gamma',
  'theta',
  'vega',
  'rho',
] as const;
export type QuoteField = (typeof QUOTE_FIELDS)[number];

/** Times are in epoch milliseconds, and dates in days since 1970. Null is unknown. */
export type QuoteValues = Record<QuoteField, number | null>;

export interface StrikeRange {
  readonly least: number;
  readonly most: number;
}

/** Strikes are whole thousandths, and one that lies just on the limit is within it. */
export function strikesAround(price: number, moneyness: number): StrikeRange {
  const millionths = (share: number): number => Math.round(price * share * 1e6);
  return {
    least: Math.ceil(millionths(1 - moneyness) / 1000) / 1000,
    most: Math.floor(millionths(1 + moneyness) / 1000) / 1000,
  };
}

export function widestOf(a: ChainLimits, b: ChainLimits): ChainLimits {
  const wider = (x?: number, y?: number): number | undefined =>
    x === undefined || y === undefined ? undefined : Math.max(x, y);
  return { maxDays: wider(a.maxDays, b.maxDays), moneyness: wider(a.moneyness, b.moneyness) };
}

/** The session that is open at a time, or else the last one that was. */
export function sessionAt(calendar: NyseCalendar, time: number): IsoDate {
  const today = localDate(time, NEW_YORK);
  return calendar.isSession(today) && time >= calendar.hours(today).open ? today : calendar.previous(today);
}

/** The time whose market a feed showed at some time. */
export function shownAt(feed: ChainFeed, time: number): number {
  return feed === 'delayed' ? time - DELAY_MS : time;
}

/** The session whose market a chain shows, and whether any of it was read outside that session's regular hours. */
export function placeChain(
  calendar: NyseCalendar,
  { feed, askedAt, capturedAt }: { feed: ChainFeed; askedAt: number; capturedAt: number },
): { session: IsoDate; offHours: boolean } {
  const session = sessionAt(calendar, shownAt(feed, capturedAt));
  const { open, close } = calendar.hours(session);
  return { session, offHours: shownAt(feed, askedAt) < open || capturedAt > close };
}
