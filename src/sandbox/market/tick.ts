import type { IsoDate } from '../../market/dates.js';
import { exchangeOn, type Security } from './security.js';

/** Polygon's number and Alpaca's letter for each place that trades or quotes. */
export const PLACES = {
  NYSE: { number: 10, letter: 'N' },
  Arca: { number: 11, letter: 'P' },
  Nasdaq: { number: 12, letter: 'Q' },
  IEX: { number: 15, letter: 'V' },
  BZX: { number: 19, letter: 'Z' },
  /** Off-exchange trades, which reach the tape through a reporting facility. */
  FINRA: { number: 4, letter: 'D' },
} as const;

export type Place = keyof typeof PLACES;

/** Polygon's number, and the letter on the NYSE's tapes (`cta`) and on Nasdaq's (`utp`). */
export const CONDITIONS = {
  'average price': { number: 2, cta: 'B', utp: 'W' },
  'extended hours': { number: 12, cta: 'T', utp: 'T' },
  sweep: { number: 14, cta: 'F', utp: 'F' },
  'official close': { number: 15, cta: 'M', utp: 'M' },
  'official open': { number: 16, cta: 'Q', utp: 'Q' },
  'odd lot': { number: 37, cta: 'I', utp: 'I' },
} as const;

export type Condition = keyof typeof CONDITIONS;

export interface Tick {
  /** Epoch nanoseconds on the consolidated tape. Two ticks may share one. */
  readonly time: bigint;
  /** Rises through a ticker's day, with gaps. */
  readonly sequence: number;
}

export interface Trade extends Tick {
  /** Unique only within its place and day. */
  readonly id: number;
  readonly place: Place;
  readonly price: number;
  readonly size: number;
  /** None for a regular sale. */
  readonly conditions: readonly Condition[];
}

/** A later word on a trade: a correction, or without a `replacement` a cancellation. */
export interface Amendment extends Tick {
  readonly replacement?: Pick<Trade, 'id' | 'price' | 'size'>;
}

/** A trade as it was first reported. */
export interface Report extends Trade {
  readonly amendment?: Amendment;
}

export interface Order {
  readonly place: Place;
  readonly price: number;
  /** In shares. */
  readonly size: number;
}

/** A side without an order is null. */
export interface Quote extends Tick {
  readonly bid: Order | null;
  readonly ask: Order | null;
}

/** One security's day. */
export interface SecurityDay {
  readonly security: Security;
  readonly session: IsoDate;
}

export const ROUND_LOT = 100;
const SIZES_IN_SHARES_FROM = '2025-11-03';

export function nanos(epochMs: number): bigint {
  return BigInt(Math.floor(epochMs)) * 1_000_000n;
}

export function millis(time: bigint): number {
  return Number(time / 1_000_000n);
}

export function inTapeOrder(a: Tick, b: Tick): number {
  return Number(a.time - b.time) || a.sequence - b.sequence;
}

/** 1 to 3, which Alpaca calls A to C. */
export function tapeOf({ security, session }: SecurityDay): number {
  const exchange = exchangeOn(security, session);
  return exchange === 'XNYS' ? 1 : exchange === 'ARCX' ? 2 : 3;
}

/** In the unit that the tape used on the day: round lots, and later shares. */
export function quotedSize(order: Order | null, session: IsoDate): number {
  return (order?.size ?? 0) / (session < SIZES_IN_SHARES_FROM ? ROUND_LOT : 1);
}
