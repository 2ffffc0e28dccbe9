import { EXT_TIMESTAMP, ExtData, encodeTimeSpecToTimestamp } from '@msgpack/msgpack';
import { onIex, toWire } from '../alpaca/bars.js';
import { toSymbol } from '../alpaca/symbols.js';
import { quoteFields, quotesOnFeed, tradeFields, tradesOnFeed } from '../alpaca/tick-rows.js';
import type { Print } from './prints.js';
import type { TickEvent } from './tick-events.js';

const SECOND = 1_000_000_000n;

export function barFrame({ ticker, security, bar, isCorrection }: Print, feed: string): object {
  const seen = feed === 'iex' ? onIex({ security, bar, stamp: bar.time }) : bar;
  return {
    T: isCorrection ? 'u' : 'b',
    S: toSymbol(ticker),
    ...toWire(seen, bar.time),
    t: new Date(bar.time),
  };
}

/** None, if the feed does not carry it. An amendment has a time of its own, and names its trade by id and place. */
export function tickFrames(event: TickEvent, feed: string): object[] {
  const head = { S: toSymbol(event.ticker), t: timestamp(event.time) };
  if (event.kind === 'quote') {
    return quotesOnFeed(feed, event, [event.quote]).map((quote) => ({
      T: 'q',
      ...head,
      ...quoteFields(event, quote),
    }));
  }
  return tradesOnFeed(feed, event, [event.report]).map((report) => {
    const { c, i, p, s, x, z } = tradeFields(event, report);
    if (event.kind === 'trade') return { T: 't', ...head, i, x, p, s, c, z };
    const { replacement } = event.amendment;
    if (!replacement) return { T: 'x', ...head, i, x, p, s, a: 'C', z };
    const right = tradeFields(event, { ...report, ...replacement });
    return {
      T: 'c',
      ...head,
      x,
      oi: i,
      op: p,
      os: s,
      oc: c,
      ci: right.i,
      cp: right.p,
      cs: right.s,
      cc: c,
      z,
    };
  });
}

/** MessagePack's own type, which keeps the nanoseconds that a `Date` would lose. */
function timestamp(time: bigint): ExtData {
  const parts = { sec: Number(time / SECOND), nsec: Number(time % SECOND) };
  return new ExtData(EXT_TIMESTAMP, encodeTimeSpecToTimestamp(parts));
}
