import { MINUTE_MS } from '../../market/dates.js';
import type { MinuteBar } from './minutes.js';
import { round, sum, toTick } from './numbers.js';
import { pick, subkey, uniform } from './random.js';
import {
  type Condition,
  nanos,
  PLACES,
  type Place,
  type Report,
  ROUND_LOT,
  type SecurityDay,
  type Trade,
} from './tick.js';
import { extendedTimes, sequenceOf, timesWithin } from './tick-times.js';
import { US } from './venue.js';

type Deal = Omit<Trade, 'id' | 'sequence'>;

const ALL_PLACES = Object.keys(PLACES) as Place[];
const EXTENDED_TRADES = 12;
/** A reporting facility's ids do not fit in 32 bits. */
const FIRST_OFF_EXCHANGE_ID = 71_675_222_000_000;

/** A day's trades, before any is amended. Those of a minute make exactly its bar. */
export function tradesOf(day: SecurityDay, minutes: readonly MinuteBar[], perMinute: number): Report[] {
  const [first, last] = [minutes[0], minutes.at(-1)];
  if (!first || !last) return [];
  const key = subkey(day.security.key, `trades ${day.session}`);
  const { early, late } = extendedTimes(day.session, EXTENDED_TRADES, key);
  const { open, close } = US.hours(day.session);
  const deals = [
    ...early.map((time, nth) => extended(time, first.open, key + nth)),
    official(open, first.open, 'official open'),
    ...minutes.flatMap((bar) => dealsOf(bar, perMinute, subkey(key, String(bar.time / MINUTE_MS)))),
    official(close, last.close, 'official close'),
    ...late.map((time, nth) => extended(time, last.close, key - nth - 1)),
  ];
  const counts = new Map<Place, number>([['FINRA', FIRST_OFF_EXCHANGE_ID]]);
  return deals.map(({ time, place, price, size, conditions }, nth) => {
    const id = (counts.get(place) ?? 0) + 1;
    counts.set(place, id);
    return { time, sequence: sequenceOf(nth), id, place, price, size, conditions };
  });
}

/** The open comes first and the close last. Between them are the high, the low and anything else. */
function dealsOf(bar: MinuteBar, wanted: number, key: number): Deal[] {
  const shares = Math.floor(bar.volume);
  const count = Math.max(4, Math.min(wanted, shares));
  const fixed = new Map([
    [0, bar.open],
    [Math.floor(count / 3), bar.close >= bar.open ? bar.low : bar.high],
    [Math.floor((2 * count) / 3), bar.close >= bar.open ? bar.high : bar.low],
    [count - 1, bar.close],
  ]);
  const kinds = Array.from({ length: count }, (_, nth) => conditionsOf(uniform(key, nth), fixed.has(nth)));
  const sizes = sizesOf(kinds, shares, subkey(key, 'size'));
  const [priceKey, placeKey] = [subkey(key, 'price'), subkey(key, 'place')];
  const deals = timesWithin(bar.time, count, subkey(key, 'time')).map((time, nth): Deal => {
    const conditions = kinds[nth] ?? [];
    const draw = uniform(priceKey, nth);
    const isAveraged = conditions.includes('average price');
    const price =
      isAveraged || conditions.includes('odd lot')
        ? round(draw < 0.5 ? bar.low * (1 - draw / 250) : bar.high * (1 + draw / 500), 4)
        : toTick(bar.low + draw * (bar.high - bar.low));
    const place = isAveraged ? 'FINRA' : pick(ALL_PLACES, placeKey, nth);
    return { time, place, price: fixed.get(nth) ?? price, size: sizes[nth] ?? 0, conditions };
  });
  const fraction: Deal = {
    time: nanos(bar.time + MINUTE_MS) - 1n,
    place: 'FINRA',
    price: bar.close,
    size: round(bar.volume - shares, 4),
    conditions: ['odd lot'],
  };
  return [...deals, fraction].filter(({ size }) => size > 0);
}

function conditionsOf(draw: number, setsPrice: boolean): Condition[] {
  if (draw < 0.15) return ['sweep'];
  if (setsPrice || draw < 0.5) return [];
  if (draw < 0.6) return ['average price'];
  return draw < 0.7 ? ['sweep', 'odd lot'] : ['odd lot'];
}

/** They add up to `shares`: the last, which is never an odd lot, takes what is left. */
function sizesOf(kinds: readonly (readonly Condition[])[], shares: number, key: number): number[] {
  const even = shares / kinds.length;
  const sizes = kinds.slice(0, -1).map((conditions, nth) => {
    const most = conditions.includes('odd lot') ? Math.min(even, ROUND_LOT - 1) : even;
    const size = Math.max(1, Math.floor(most * (0.4 + 0.6 * uniform(key, nth))));
    return size > ROUND_LOT ? size - (size % ROUND_LOT) : size;
  });
  return [...sizes, shares - sum(sizes)];
}

function extended(time: bigint, near: number, key: number): Deal {
  const size = pick([5, 40, 100, 300], key, 0);
  return {
    time,
    place: pick(ALL_PLACES, key, 1),
    price: toTick(near * (0.997 + 0.006 * uniform(key, 2))),
    size,
    conditions: size < ROUND_LOT ? ['extended hours', 'odd lot'] : ['extended hours'],
  };
}

/** It repeats an auction's shares, so it counts towards neither prices nor volume. */
function official(at: number, price: number, condition: Condition): Deal {
  return { time: nanos(at), place: 'Arca', price, size: 5 * ROUND_LOT, conditions: [condition] };
}
