// The data frames of Alpaca's socket, as MessagePack's decoder leaves them.

import { fieldsOf, textOf } from '../rows.js';
import type { Streamed, StreamedAmendment, StreamedBar } from '../stream.js';
import { fromAlpaca } from './spelling.js';
import { alpacaTicks } from './ticks.js';

type Frame = Readonly<Record<string, unknown>>;

const TICKS = { trades: alpacaTicks('trades'), quotes: alpacaTicks('quotes') };

/** MessagePack's 64-bit integers are decoded as bigint. */
function plain(value: unknown): unknown {
  return typeof value === 'bigint' ? Number(value) : value;
}

function tickerOf({ S }: Frame): string | null {
  const symbol = textOf(S);
  return symbol && fromAlpaca(symbol);
}

function barOf(frame: Frame): StreamedBar {
  const { S, t, o, h, l, c, v } = frame;
  const { toDate } = fieldsOf(t);
  const time = typeof toDate === 'function' ? Number(toDate.call(t)) : undefined;
  const row = { S: textOf(S), t: time, o: plain(o), h: plain(h), l: plain(l), c: plain(c), v: plain(v) };
  return { kind: 'bars', ticker: tickerOf(frame), time, row };
}

/** The SDK's timestamp has nanoseconds, and throws if it is beyond the range of a date. */
function timeText(time: unknown): unknown {
  const { toRFC3339 } = fieldsOf(time);
  try {
    return typeof toRFC3339 === 'function' ? toRFC3339.call(time) : time;
  } catch {
    return time;
  }
}

/** With its time and its 64-bit numbers as texts, which lose no digit. */
function exactly(frame: Frame): Frame {
  const row: Record<string, unknown> = { ...frame, t: timeText(frame.t) };
  for (const name in row) if (typeof row[name] === 'bigint') row[name] = String(row[name]);
  return row;
}

/** A correction's fields start with `o` for the original, and with `c` for the corrected trade. */
function amendmentOf(row: Frame): StreamedAmendment {
  const trade = (prefix: string): StreamedAmendment['original'] =>
    TICKS.trades({
      t: row.t,
      x: row.x,
      ...Object.fromEntries(['i', 'p', 's', 'c'].map((name) => [name, row[prefix + name]])),
    });
  const trades = row.T === 'c' ? { original: trade('o'), replacement: trade('c') } : { original: trade('') };
  return { kind: 'amendment', ticker: tickerOf(row), ...trades, row };
}

/** Undefined for a frame that carries no market data. */
export function dataIn(frame: Frame): Streamed | undefined {
  if (frame.T === 'b' || frame.T === 'u') return barOf(frame);
  if (frame.T === 'c' || frame.T === 'x') return amendmentOf(exactly(frame));
  if (frame.T !== 't' && frame.T !== 'q') return undefined;
  const [kind, row] = [frame.T === 't' ? 'trades' : 'quotes', exactly(frame)] as const;
  return { kind, ticker: tickerOf(row), tick: TICKS[kind](row), row };
}
