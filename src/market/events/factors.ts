import type { Factor } from '../adjust.js';
import type { CorporateEvent } from '../corporate-action.js';
import { daysBetween, type IsoDate } from '../dates.js';
import { ALL_TIME } from '../ranges.js';
import { isInOtherCurrency, type Quoted } from './currencies.js';
import type { PriceSteps } from './price-steps.js';

/** A close further before an ex-date than this is not the previous session's. */
const MAX_CLOSED_DAYS = 7;

interface Effect {
  /** What it multiplies earlier prices by. Null if it changes none. */
  readonly factor: number | null;
  /** Of a dividend that had to be set against an older close than the previous session's: that close's date. */
  readonly closedOn: IsoDate | null;
}

export type PricedEvent = CorporateEvent & Effect;

const NO_EFFECT: Effect = { factor: null, closedOn: null };

export function withFactors(
  events: readonly CorporateEvent[],
  steps: PriceSteps,
  instrument: Quoted,
): PricedEvent[] {
  const splits = events.filter(({ kind }) => kind === 'split');

  function effectOf(event: CorporateEvent): Effect {
    const { kind, exDate, value } = event;
    if (kind === 'split' || kind === 'spin_off') return { factor: 1 / value, closedOn: null };
    const previous = kind === 'dividend' && !isInOtherCurrency(event, instrument) && steps.before(exDate);
    if (!previous) return NO_EFFECT;
    // A dividend is paid on the shares of its ex-date, which a split may have multiplied since that close.
    const close = splits
      .filter((split) => previous.date < split.exDate && split.exDate <= exDate)
      .reduce((price, split) => price / split.value, previous.close);
    if (value >= close) return NO_EFFECT;
    const isStale = daysBetween(previous.date, exDate) > MAX_CLOSED_DAYS;
    return { factor: 1 - value / close, closedOn: isStale ? previous.date : null };
  }

  return events.map((event) => ({ ...event, ...effectOf(event) }));
}

/**
 * The factors of the events that an adjustment takes in.
 * @param through The last day that is read.
 */
export function factorsOf(
  events: readonly PricedEvent[],
  adjustment: 'split' | 'all',
  through: IsoDate = ALL_TIME.to,
): (Factor & Pick<Effect, 'closedOn'>)[] {
  const factors = [];
  for (const { kind, exDate, value, factor, closedOn } of events) {
    if (factor === null || (kind === 'dividend' && adjustment !== 'all')) continue;
    // Past the bars that are read it would scale them all alike, and by a guess.
    if (closedOn && exDate > through) continue;
    factors.push({ exDate, price: factor, volume: kind === 'split' ? value : 1, closedOn });
  }
  return factors;
}
