import { MINUTE_MS } from '../../market/dates.js';
import { round } from '../market/numbers.js';
import { millis } from '../market/tick.js';
import { quoteFields, sizeFields, tradeFields } from '../polygon/tick-rows.js';
import type { Print } from './prints.js';
import type { TickEvent } from './tick-events.js';

/** A correction is the same event again. `v` is in whole shares, and `dv` has the fraction. */
export function barFrame({ ticker, bar }: Print): object {
  const [o, h, l, c, volume = 0] = [bar.open, bar.high, bar.low, bar.close, bar.volume].map((each) =>
    round(each, 4),
  );
  const window = { s: bar.time, e: bar.time + MINUTE_MS };
  return {
    ev: 'AM',
    sym: ticker,
    v: Math.floor(volume),
    dv: String(volume),
    vw: bar.vwap,
    o,
    h,
    l,
    c,
    ...window,
  };
}

/** Times are in milliseconds. No amendment is sent, so a wrong trade stays wrong until REST is asked. */
export function tickFrames(event: TickEvent): object[] {
  const head = { sym: event.ticker, t: millis(event.time) };
  if (event.kind === 'amendment') return [];
  if (event.kind === 'quote') {
    const row = quoteFields(event, event.quote);
    const bid = { bx: row.bid_exchange, bp: row.bid_price, bs: row.bid_size };
    const ask = { ax: row.ask_exchange, ap: row.ask_price, as: row.ask_size };
    const [c] = row.conditions;
    return [{ ev: 'Q', ...head, ...bid, ...ask, c, i: row.indicators, q: row.sequence_number, z: row.tape }];
  }
  const row = tradeFields(event, event.report);
  const { size, decimal_size } = sizeFields(event.report);
  return [
    {
      ev: 'T',
      ...head,
      i: row.id,
      x: row.exchange,
      p: row.price,
      s: size,
      ds: decimal_size,
      c: row.conditions,
      pt: millis(row.participant_timestamp),
      q: row.sequence_number,
      z: row.tape,
      trfi: row.trf_id,
      trft: row.trf_timestamp && millis(row.trf_timestamp),
    },
  ];
}
