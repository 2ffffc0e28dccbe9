import { addDays, type IsoDate } from '../../market/dates.js';
import type { Bar } from './bar.js';
import type { Market } from './market.js';
import type { Security } from './security.js';

/** The bar in shares of which there are `factor` for each one traded. Not rounded. */
export function inNewShares<Kind extends Bar>(bar: Kind, factor: number): Kind {
  return factor === 1 ? bar : { ...scalePrices(bar, 1 / factor), volume: bar.volume * factor };
}

export function scalePrices<Kind extends Bar>(bar: Kind, scale: number): Kind {
  return {
    ...bar,
    open: bar.open * scale,
    high: bar.high * scale,
    low: bar.low * scale,
    close: bar.close * scale,
    vwap: bar.vwap === null ? null : bar.vwap * scale,
  };
}

/** For any date from `from` on, what its prices are multiplied by to allow for dividends up to `asOf`. */
export function dividendFactors(
  market: Market,
  security: Security,
  from: IsoDate,
  asOf: IsoDate,
): (date: IsoDate) => number {
  const history = market.history(security);
  const steps = [...cashByExDate(history.dividends({ from, to: asOf }))].map(([exDate, cash]) => {
    const eve = history.bars({ from: addDays(exDate, -7), to: addDays(exDate, -1) }).at(-1);
    return { exDate, factor: eve ? 1 - cash / eve.close : 1 };
  });
  return (date) => steps.reduce((total, step) => (date < step.exDate ? total * step.factor : total), 1);
}

export function cashByExDate(
  dividends: readonly { exDate: IsoDate; amount: number }[],
): Map<IsoDate, number> {
  const cash = new Map<IsoDate, number>();
  for (const { exDate, amount } of dividends) cash.set(exDate, (cash.get(exDate) ?? 0) + amount);
  return cash;
}
