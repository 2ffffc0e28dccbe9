import type { Bar } from './bar.js';
import type { CorporateAction } from './corporate-action.js';
import { daysBetween, type IsoDate } from './dates.js';
import type { Instrument } from './instrument.js';

export const ADJUSTMENTS = ['raw', 'split', 'all'] as const;

/** As traded, adjusted for splits, or adjusted for splits and dividends. */
export type Adjustment = (typeof ADJUSTMENTS)[number];

/** How a source's prices were adjusted when they arrived. A file may not tell. */
export type Basis = Adjustment | 'unknown';

export const BASIS_WORDS: Record<Basis, string> = {
  raw: 'as traded',
  split: 'adjusted for splits',
  all: 'adjusted for splits and dividends',
  unknown: 'of unknown basis',
};

export interface SourcedAction extends CorporateAction {
  readonly source: string;
}

/** How far apart two sources may date one event. Weekly dividends must stay distinct. */
const SAME_EVENT_DAYS = { split: 5, dividend: 3 };
/** No company splits twice in a month at one ratio, but a postponed split may be listed under both dates. */
const SAME_SPLIT_DAYS = 25;

/** How a user says that there was no such event. */
const isVoid = ({ kind, value }: CorporateAction): boolean => value === (kind === 'split' ? 1 : 0);

/** Keeps one report of each event, the first in the list, so list the best source first. */
export function reconcile<Action extends SourcedAction>(reports: readonly Action[]): Action[] {
  const events: Action[] = [];
  for (const report of reports) {
    const repeats = (event: Action): boolean => {
      const days = Math.abs(daysBetween(event.exDate, report.exDate));
      if (event.kind !== report.kind) return false;
      if (event.source !== report.source && days <= SAME_EVENT_DAYS[report.kind]) return true;
      return (
        event.kind === 'split' && !isVoid(event) && event.value === report.value && days <= SAME_SPLIT_DAYS
      );
    };
    if (!events.some(repeats)) events.push(report);
  }
  return events.filter((event) => !isVoid(event)).sort((a, b) => a.exDate.localeCompare(b.exDate));
}

/** Such a dividend cannot be set against the price. A US listing is taken to be in dollars. */
export function isInOtherCurrency(action: CorporateAction, instrument: Instrument): boolean {
  const quoted = instrument.currency ?? (instrument.calendar === 'XNYS' ? 'USD' : null);
  return (
    action.currency !== null && quoted !== null && action.currency.toUpperCase() !== quoted.toUpperCase()
  );
}

/** What bars before `exDate` are multiplied by. */
export interface Factor {
  readonly exDate: IsoDate;
  readonly price: number;
  readonly volume: number;
}

export function splitFactor(split: CorporateAction): Factor {
  return { exDate: split.exDate, price: 1 / split.value, volume: split.value };
}

/**
 * The share of the previous close that is left once the dividend is paid. The price is zero or less for a
 * dividend that cannot be right.
 */
export function dividendFactor(
  dividend: CorporateAction,
  previous: { date: IsoDate; close: number },
  splits: readonly CorporateAction[],
): Factor {
  // A dividend is paid on the shares of its ex-date, which a split may have multiplied since that close.
  const close = splits
    .filter(({ exDate }) => previous.date < exDate && exDate <= dividend.exDate)
    .reduce((price, split) => price / split.value, previous.close);
  return { exDate: dividend.exDate, price: 1 - dividend.value / close, volume: 1 };
}

const DIGITS = 13;
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/** Drops the last digits of a product of doubles, so that 300.35 / 4 reads 75.0875. */
function tidy(value: number): number {
  // Much quicker than going through text, and as exact while the scale is a power of ten that a double holds.
  const scale = POWERS_OF_TEN[DIGITS - 1 - Math.floor(Math.log10(value))];
  return scale ? Math.round(value * scale) / scale : Number(value.toPrecision(DIGITS));
}

/** Restates traded bars, given in ascending order, in the shares that exist after all the factors. */
export function adjust<Row extends Bar>(bars: readonly Row[], factors: readonly Factor[]): Row[] {
  const pending = factors.toSorted((a, b) => a.exDate.localeCompare(b.exDate));
  let price = 1;
  let volume = 1;
  const restate = (bar: Row): Row => {
    for (let next = pending.at(-1); next && bar.date < next.exDate; next = pending.at(-1)) {
      price *= next.price;
      volume *= next.volume;
      pending.pop();
    }
    if (price === 1 && volume === 1) return bar;
    return {
      ...bar,
      open: tidy(bar.open * price),
      high: tidy(bar.high * price),
      low: tidy(bar.low * price),
      close: tidy(bar.close * price),
      volume: volume === 1 ? bar.volume : tidy(bar.volume * volume),
    };
  };
  return bars.toReversed().map(restate).reverse();
}
