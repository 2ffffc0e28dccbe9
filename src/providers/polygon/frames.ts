// The data frames of Polygon's socket. It has none for a correction or a cancellation.

import type { TickKind } from '../../market/dataset.js';
import { textOf } from '../rows.js';
import type { Streamed, StreamedBar, StreamedTick } from '../stream.js';
import { polygonTicks } from './tick-names.js';

export type Frame = Readonly<Record<string, unknown>>;

const TICKS = { trades: polygonTicks('trades'), quotes: polygonTicks('quotes') };

function barOf(frame: Frame): StreamedBar {
  // `v` leaves out fractions of a share, which the same bar has over REST.
  const exact = textOf(frame.dv);
  const row = exact ? { ...frame, v: Number(exact) } : frame;
  return { kind: 'bars', ticker: textOf(frame.sym), time: frame.s, row };
}

/** The socket's times are in milliseconds, where REST's are in nanoseconds. */
function nanos(ms: unknown): unknown {
  return typeof ms === 'number' ? `${ms}000000` : ms;
}

/** By way of the names that REST gives the same fields. */
function tickOf(kind: TickKind, frame: Frame): StreamedTick {
  const tick = TICKS[kind]({
    sip_timestamp: nanos(frame.t),
    participant_timestamp: nanos(frame.pt),
    trf_timestamp: nanos(frame.trft),
    trf_id: frame.trfi,
    sequence_number: frame.q,
    tape: frame.z,
    conditions: frame.c,
    id: frame.i,
    price: frame.p,
    size: frame.s,
    decimal_size: frame.ds,
    exchange: frame.x,
    // A quote has no id, and uses the same letter.
    indicators: frame.i,
    bid_price: frame.bp,
    bid_size: frame.bs,
    bid_exchange: frame.bx,
    ask_price: frame.ap,
    ask_size: frame.as,
    ask_exchange: frame.ax,
  });
  return { kind, ticker: textOf(frame.sym), tick, row: frame };
}

/** Undefined for a frame that carries no market data. */
export function dataIn(frame: Frame): Streamed | undefined {
  if (frame.ev === 'AM') return barOf(frame);
  if (frame.ev === 'T') return tickOf('trades', frame);
  return frame.ev === 'Q' ? tickOf('quotes', frame) : undefined;
}
