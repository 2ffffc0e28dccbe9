import { addDays, earlier, type IsoDate, later, weekday } from '../../market/dates.js';
import { type DateRange, day } from '../../market/ranges.js';
import type { Market } from './market.js';
import { round } from './numbers.js';
import { type Contract, standardRoot, symbolOf, type Terms, type Underlying } from './option-contract.js';
import { subkey } from './random.js';
import { splitFactor } from './security.js';
import { US } from './venue.js';

/** The first day of Polygon's options. */
export const FIRST_SESSION = '2014-06-02';

/** How many days ahead an expiry is listed, and the gap between its strikes as a part of the price. */
const CYCLES = {
  weekly: { days: 28, gap: 0.02 },
  monthly: { days: 91, gap: 0.03 },
  january: { days: 399, gap: 0.08 },
};
export const LONGEST_DAYS = CYCLES.january.days;

const STRIKES_EACH_SIDE = 5;
const STRIKE_STEPS = [0.5, 1, 2.5, 5, 10, 25, 50, 100, 250];
const FRIDAY = 5;

interface Line extends Terms, Pick<Contract, 'life' | 'popularity'> {}

export function fridayFrom(date: IsoDate): IsoDate {
  return addDays(date, (FRIDAY - weekday(date) + 7) % 7);
}

export function listingDay(friday: IsoDate): IsoDate {
  return addDays(friday, -cycleOf(friday).days);
}

function cycleOf(friday: IsoDate): typeof CYCLES.weekly {
  const isThird = /-(1[5-9]|2[01])$/.test(friday);
  return CYCLES[isThird ? (friday.includes('-01-') ? 'january' : 'monthly') : 'weekly'];
}

/** The contracts that expire on a Friday, or before it if it is a holiday. */
export function seriesOf(market: Market, underlying: Underlying, friday: IsoDate): Contract[] {
  const expiration = US.dateOf(US.span(day(friday)).last);
  const cycle = cycleOf(friday);
  const isMonthly = cycle !== CYCLES.weekly;
  const from = [listingDay(friday), underlying.from, FIRST_SESSION].reduce(later);
  const lines = linesOf(market, underlying, { from, to: earlier(expiration, underlying.to) }, cycle.gap);
  const contracts = (underlying.isIndex ? lines.flatMap((line) => onIndex(line, isMonthly)) : lines).flatMap(
    (line) =>
      (['call', 'put'] as const).map((type): Contract => {
        const symbol = symbolOf(line, expiration, type);
        return {
          ...line,
          symbol,
          underlying,
          expiration,
          type,
          key: subkey(underlying.security.key, symbol),
        };
      }),
  );
  // Should a split give a contract the symbol that another had before, the later one keeps it.
  return [...new Map(contracts.map((contract) => [contract.symbol, contract])).values()];
}

/** SPXW expires every Friday. On the third so does SPX, which settles at the open and last trades on the eve. */
function onIndex(line: Line, isMonthly: boolean): Line[] {
  const weekly = { ...line, root: `${line.root}W` };
  const life = { ...line.life, to: addDays(line.life.to, -1) };
  return isMonthly && life.from <= life.to ? [{ ...line, life }, weekly] : [weekly];
}

/** Strikes are added around the price once a week, and after an event has changed those that there were. */
function linesOf(market: Market, underlying: Underlying, open: DateRange, gap: number): Line[] {
  const { security } = underlying;
  const root = standardRoot(underlying.ticker);
  const exDates = new Set([...security.splits, ...security.spinOffs].map(({ exDate }) => exDate));
  const { first, last } = US.span(open);
  const ended: Line[] = [];
  let lines: Line[] = [];
  let step: number | undefined;
  for (let session = first; session <= last; session++) {
    const date = US.dateOf(session);
    const life = { from: date, to: open.to };
    if (exDates.has(date)) {
      ended.push(...lines.map((line) => ({ ...line, life: { ...line.life, to: US.dateOf(session - 1) } })));
      lines = lines.map((line) => ({ ...line, ...adjusted(line, underlying, date), life }));
      step = undefined;
    } else if ((session - first) % 5 !== 0) continue;

    const [bar] = market.history(security).bars(day(date));
    if (!bar) continue;
    step ??= STRIKE_STEPS.findLast((each) => each <= bar.open * gap) ?? 0.5;
    for (let away = -STRIKES_EACH_SIDE; away <= STRIKES_EACH_SIDE; away++) {
      const strike = step * (Math.round(bar.open / step) + away);
      if (strike <= 0 || lines.some((line) => line.root === root && line.strike === strike)) continue;
      const popularity = 1 / (1 + Math.abs(away));
      lines.push({ root, strike, multiplier: 100, shares: 100, extras: [], life, popularity });
    }
  }
  return [...ended, ...lines];
}

/**
 * As the OCC does it. A whole split divides the strike, and each contract becomes several. Any other event gives
 * a new root and deliverable: 21 for 20 changes the strike and multiplier too, a reverse split or spin-off neither.
 */
function adjusted(terms: Terms, { security }: Underlying, exDate: IsoDate): Terms {
  const ratio = splitFactor(security.splits, addDays(exDate, -1), exDate);
  const children = security.spinOffs
    .filter((spinOff) => spinOff.exDate === exDate)
    .map((spinOff) => ({ ticker: spinOff.child, shares: round(terms.shares * spinOff.ratio, 4) }));
  const strike = round(terms.strike / ratio, 2);
  if (Number.isInteger(ratio) && children.length === 0) return { ...terms, strike };
  return {
    ...terms,
    ...(ratio > 1 && { strike, multiplier: round(terms.multiplier * ratio, 4) }),
    root: `${terms.root}1`,
    shares: round(terms.shares * ratio, 4),
    extras: [...terms.extras, ...children],
  };
}
