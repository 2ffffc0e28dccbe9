import { MINUTE_MS } from '../../market/dates.js';
import type { Bar } from './bar.js';
import { round, sum, toTick } from './numbers.js';
import { normal, subkey, uniform } from './random.js';
import type { Security } from './security.js';

export interface MinuteBar extends Bar {
  readonly time: number;
}

/** Regular-hours bars whose open, high, low, close and volume add up to exactly those of `daily`. */
export function splitIntoMinutes(security: Security, daily: Bar): MinuteBar[] {
  const key = subkey(security.key, daily.date);
  const times = tradedMinutes(security, daily, subkey(key, 'traded'));
  const path = pricePath(daily, times.length, subkey(key, 'path'));
  const volumes = spreadVolume(daily.volume, times.length, subkey(key, 'volume'));
  const wick = (daily.high - daily.low) / 60;
  return times.map((time, minute) => {
    const [open = daily.open, close = daily.close] = path.slice(minute, minute + 2);
    const high = Math.min(daily.high, toTick(Math.max(open, close) + wick * uniform(key, 2 * minute)));
    const low = Math.max(daily.low, toTick(Math.min(open, close) - wick * uniform(key, 2 * minute + 1)));
    const volume = volumes[minute] ?? 0;
    const vwap = round((open + high + low + close) / 4, 4);
    return { date: daily.date, time, open, high, low, close, volume, vwap, trades: Math.ceil(volume / 40) };
  });
}

/** The daily bar that some minutes of one session make. */
export function joinMinutes(minutes: readonly Bar[]): Bar | undefined {
  const [first, last] = [minutes[0], minutes.at(-1)];
  if (!first || !last) return undefined;
  const volume = round(sum(minutes.map((bar) => bar.volume)), 4);
  const turnover = sum(minutes.map((bar) => (bar.vwap ?? bar.close) * bar.volume));
  return {
    date: first.date,
    time: null,
    open: first.open,
    high: Math.max(...minutes.map((bar) => bar.high)),
    low: Math.min(...minutes.map((bar) => bar.low)),
    close: last.close,
    volume,
    vwap: volume > 0 ? round(turnover / volume, 4) : null,
    trades: sum(minutes.map((bar) => bar.trades ?? 0)),
  };
}

function tradedMinutes(security: Security, daily: Bar, key: number): number[] {
  const { open, close } = security.venue.hours(daily.date);
  const count = (close - open) / MINUTE_MS;
  const all = Array.from({ length: count }, (_, minute) => open + minute * MINUTE_MS);
  if (!security.thin) return all;
  return all.filter((_, minute) => minute === 0 || minute === count - 1 || uniform(key, minute) < 0.3);
}

/** `steps + 1` prices that run from the open to the close by way of both extremes. */
function pricePath(daily: Bar, steps: number, key: number): number[] {
  const [early, late] = daily.close >= daily.open ? [daily.low, daily.high] : [daily.high, daily.low];
  const legs = [
    { until: Math.ceil(steps * (0.05 + 0.35 * uniform(key, -2))), target: early },
    { until: Math.floor(steps * (0.6 + 0.35 * uniform(key, -3))), target: late },
    { until: steps, target: daily.close },
  ];
  const jitter = (daily.high - daily.low) / (2 * Math.sqrt(steps));
  const path = [daily.open];
  let price = daily.open;
  for (const { until, target } of legs) {
    while (path.length < until) {
      price += (target - price) / (until - path.length + 1) + jitter * normal(key, path.length);
      price = Math.min(daily.high, Math.max(daily.low, price));
      path.push(toTick(price));
    }
    price = target;
    path.push(target);
  }
  return path;
}

/** Heaviest at both ends of the day. What rounding leaves over goes to the closing minute. */
function spreadVolume(total: number, count: number, key: number): number[] {
  const weights = Array.from(
    { length: count },
    (_, minute) => (1 + 12 * (minute / count - 0.5) ** 2) * (0.5 + uniform(key, minute)),
  );
  const perWeight = total / sum(weights);
  const volumes = weights.slice(0, -1).map((weight) => Math.floor(weight * perWeight));
  return [...volumes, round(total - sum(volumes), 4)];
}
