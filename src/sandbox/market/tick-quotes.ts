import { MINUTE_MS } from '../../market/dates.js';
import type { MinuteBar } from './minutes.js';
import { toTick } from './numbers.js';
import { pick, subkey, uniform } from './random.js';
import { type Order, PLACES, type Place, type Quote, ROUND_LOT, type SecurityDay } from './tick.js';
import { extendedTimes, sequenceOf, timesWithin } from './tick-times.js';

const EXCHANGES = (Object.keys(PLACES) as Place[]).filter((place) => place !== 'FINRA');
const EXTENDED_QUOTES = 12;

/** A day's best bids and offers, which follow its minutes. The first has no offer, and the last no bid. */
export function quotesOf(day: SecurityDay, minutes: readonly MinuteBar[], perMinute: number): Quote[] {
  const [first, last] = [minutes[0], minutes.at(-1)];
  if (!first || !last) return [];
  const key = subkey(day.security.key, `quotes ${day.session}`);
  const { early, late } = extendedTimes(day.session, EXTENDED_QUOTES, key);
  const moments = [
    ...early.map((time) => ({ time, middle: first.open })),
    ...minutes.flatMap(({ time: start, open, close }) =>
      timesWithin(start, perMinute, subkey(key, String(start / MINUTE_MS))).map((time, nth) => ({
        time,
        middle: open + ((close - open) * nth) / (perMinute - 1),
      })),
    ),
    ...late.map((time) => ({ time, middle: last.close })),
  ];
  const [bidKey, askKey] = [subkey(key, 'bid'), subkey(key, 'ask')];
  return moments.map(({ time, middle }, nth) => ({
    time,
    sequence: sequenceOf(nth),
    bid: nth === moments.length - 1 ? null : orderNear(middle, -1, bidKey, nth),
    ask: nth === 0 ? null : orderNear(middle, 1, askKey, nth),
  }));
}

function orderNear(middle: number, side: 1 | -1, key: number, nth: number): Order {
  const tick = middle >= 1 ? 0.01 : 0.0001;
  return {
    place: pick(EXCHANGES, key, 3 * nth),
    price: toTick(middle + side * tick * (1 + uniform(key, 3 * nth + 1))),
    size: ROUND_LOT * (1 + Math.floor(9 * uniform(key, 3 * nth + 2))),
  };
}
