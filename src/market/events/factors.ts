import type { Factor } from '../adjust.js';
import type { CorporateEvent } from '../corporate-action.js';
import { daysBetween, type IsoDate } from '../dates.js';
import { ALL_TIME } from '../ranges.js';
import { isInOtherCurrency, type Quoted } from './currencies.js';
import { PriceSteps, type TradedDays } from './price-steps.js';

/** A close further before an ex-date than this is not the previous session's. */
const MAX_CLOSED_DAYS = 7;

interface Factors {
  readonly factors: Factor[];
  /** The dividends that had to be set against an older close, with its date. */
  readonly stale: { readonly exDate: IsoDate; readonly closedOn: IsoDate }[];
}

/**
 * What each event multiplies earlier bars by.
 * @param bars As traded, in ascending order.
 * @param through The last day that is read.
 */
export function factorsOf(
  events: readonly CorporateEvent[],
  bars: TradedDays,
  instrument: Quoted,
  adjustment: 'split' | 'all',
  through: IsoDate = ALL_TIME.to,
): Factors {
  const splits = events.filter(({ kind }) => kind === 'split');
  const factors = [
    ...splits.map(({ exDate, value }) => ({ exDate, price: 1 / value, volume: value })),
    ...events
      .filter(({ kind }) => kind === 'spin_off')
      .map(({ exDate, value }) => ({ exDate, price: 1 / value, volume: 1 })),
  ];
  const stale: Factors['stale'] = [];
  const steps = new PriceSteps(bars);
  for (const dividend of adjustment === 'all' ? events : []) {
    const { kind, exDate, value } = dividend;
    const previous = steps.before(exDate);
    if (kind !== 'dividend' || !previous || isInOtherCurrency(dividend, instrument)) continue;
    const isStale = daysBetween(previous.date, exDate) > MAX_CLOSED_DAYS;
    // Past the bars that are read it would scale them all alike, and by a guess.
    if (isStale && exDate > through) continue;
    // A dividend is paid on the shares of its ex-date, which a split may have multiplied since that close.
    const close = splits
      .filter((split) => previous.date < split.exDate && split.exDate <= exDate)
      .reduce((price, split) => price / split.value, previous.close);
    if (value >= close) continue;
    factors.push({ exDate, price: 1 - value / close, volume: 1 });
    if (isStale) stale.push({ exDate, closedOn: previous.date });
  }
  return { factors, stale };
}
