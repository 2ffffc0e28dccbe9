import { DAY_MS } from '../../market/dates.js';
import type { Contract } from './option-contract.js';
import { US } from './venue.js';

/** Theta is for a calendar day. Vega and rho are for one percentage point. */
export interface Greeks {
  readonly delta: number;
  readonly gamma: number;
  readonly theta: number;
  readonly vega: number;
  readonly rho: number;
}

export interface Valuation {
  readonly value: number;
  readonly volatility: number;
  readonly greeks: Greeks;
}

export const INTEREST_RATE = 0.04;
const YEAR_MS = 365 * DAY_MS;
/** Keeps the formulas finite at the close of the last day. */
const SHORTEST_MS = 60_000;

/** By Black and Scholes, without dividends or early exercise. `spot` is the deliverable's worth over the multiplier. */
export function valuation(contract: Contract, spot: number, time: number): Valuation {
  const { strike, type, expiration } = contract;
  const years = Math.max(SHORTEST_MS, US.hours(expiration).close - time) / YEAR_MS;
  const volatility = smile(contract, spot);
  const deviation = volatility * Math.sqrt(years);
  const d1 = (Math.log(spot / strike) + INTEREST_RATE * years) / deviation + deviation / 2;
  const side = type === 'call' ? 1 : -1;
  const delta = side * normalBelow(side * d1);
  const owed = side * strike * Math.exp(-INTEREST_RATE * years) * normalBelow(side * (d1 - deviation));
  const density = normalDensity(d1);
  return {
    value: Math.max(0, spot * delta - owed),
    volatility,
    greeks: {
      delta,
      gamma: density / (spot * deviation),
      theta: -((spot * density * deviation) / (2 * years) + INTEREST_RATE * owed) / 365,
      vega: (spot * density * Math.sqrt(years)) / 100,
      rho: (owed * years) / 100,
    },
  };
}

/** Lowest a little above the money, and higher for low strikes than for high ones. */
function smile({ strike, underlying }: Contract, spot: number): number {
  const away = Math.log(strike / spot);
  const atTheMoney = 1.1 * underlying.security.volatility * Math.sqrt(252);
  return atTheMoney * Math.min(3, 1 - 0.5 * away + 6 * away ** 2);
}

function normalDensity(x: number): number {
  return Math.exp((-x * x) / 2) / Math.sqrt(2 * Math.PI);
}

/** Abramowitz and Stegun's 26.2.17, which is within 1e-7. */
function normalBelow(x: number): number {
  const t = 1 / (1 + 0.2316419 * Math.abs(x));
  const series = [1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.31938153];
  const tail = normalDensity(x) * series.reduce((total, term) => (total + term) * t, 0);
  return x < 0 ? tail : 1 - tail;
}
