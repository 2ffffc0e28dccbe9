import type { Channel } from '../market/channel.js';
import type { TickKind } from '../market/dataset.js';
import { MINUTE_MS } from '../market/dates.js';
import { reasonIn, redact } from './guard/reasons.js';
import type { RawTick } from './tick-rows.js';

/** In a subscription, both providers take this for the whole market. */
export const EVERY_TICKER = '*';

/** How far a delayed feed runs behind. */
export const FEED_DELAY_MS = 15 * MINUTE_MS;

/** Why a connection ended. Safe to log and store. `refused` lasts until the user changes a key, plan or setting. */
export class StreamError extends Error {
  override readonly name = 'StreamError';

  constructor(
    readonly kind: 'refused' | 'dropped' | 'silent',
    message: string,
  ) {
    super(message);
  }
}

/** A server's own words, on one short line and without any secret that it echoed. */
export function quote(words: unknown, secrets: readonly string[]): string {
  return reasonIn(redact(Buffer.from(String(words)), secrets)).reason;
}

/** The receiving end of one connection. */
export interface Receiver<Item> {
  /** The server has accepted the login, or the last request. */
  acknowledge(): void;
  /** The user's plan does not allow the last request, which was for ticks. The connection goes on. */
  decline(reason: string): void;
  put(item: Item): void;
  /** May be called more than once. The first reason stands. */
  fail(error: StreamError): void;
}

/** It logs in by itself, and never reconnects. */
export interface Connection {
  close(): void;
}

/** Each request is acknowledged or declined once. */
export interface MarketConnection extends Connection {
  subscribe(channel: Channel, tickers: readonly string[]): void;
  unsubscribe(channel: Channel, tickers: readonly string[]): void;
}

/** A minute bar, or a correction of one, unchecked. The row has the fields `o h l c v`. */
export interface StreamedBar {
  readonly kind: 'bars';
  readonly ticker: string | null;
  /** Should be the minute's start in epoch milliseconds. */
  readonly time: unknown;
  readonly row: unknown;
}

/** Unchecked. The row is for the quarantine. */
export interface StreamedTick {
  readonly kind: TickKind;
  readonly ticker: string | null;
  readonly tick: RawTick;
  readonly row: unknown;
}

/** The correction of a trade, or without a replacement its cancellation. Their time is the amendment's own. */
export interface StreamedAmendment {
  readonly kind: 'amendment';
  readonly ticker: string | null;
  readonly original: RawTick;
  readonly replacement?: RawTick;
  readonly row: unknown;
}

export type Streamed = StreamedBar | StreamedTick | StreamedAmendment;

export interface MarketStream {
  /** What its bars and ticks are stored under. */
  readonly source: string;
  readonly isSingleExchange: boolean;
  readonly url: string;
  /** How far the stream, and the same feed over REST, run behind the clock. */
  readonly delayMs: number;
  readonly restDelayMs: number;
  connect(receiver: Receiver<Streamed>): MarketConnection;
}

/** Its items are trade updates as they came over the wire. It acknowledges once, when it is listening. */
export interface OrderStream {
  connect(receiver: Receiver<unknown>): Connection;
}
