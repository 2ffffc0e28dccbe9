// Every outcome that the accounts of an occasion suggest, and what each would do to the prices.

import { type Report, USER_SOURCE } from '../corporate-action.js';
import type { IsoDate } from '../dates.js';
import {
  isCommonSplit,
  isFinerAmount,
  isFinerRatio,
  isRoundRatio,
  isSameAmount,
  isSameRatio,
} from '../ratios.js';
import {
  type Account,
  childRatios,
  closeBefore,
  type Effect,
  isSameSpinOff,
  listedDates,
  type Outcome,
} from './accounts.js';
import { COST } from './costs.js';
import type { PriceSteps } from './price-steps.js';
import { isGain, sumOf } from './readings.js';

/** A difference in adjusted prices that is smaller than this share is not worth a choice or a warning. */
export const NEGLIGIBLE = 0.0005;
/** A smaller step is not looked for on days that no source gives. */
export const LEAST_MOVABLE = 0.02;
const MOVE_DAYS = { shares: 25, cash: 7 };
/** Two events whose worths are within this share of each other are a coincidence. */
const SAME_WORTH = 0.05;
const DECLARED_SPLITS = [...Array.from({ length: 19 }, (_, step) => step + 2), 1.5].flatMap((size) => [
  size,
  1 / size,
]);

type Size = Omit<Effect, 'exDate'>;

/** Keeps the first of the sizes that are one, unless a later one `improves` on it. */
function distinct(
  sizes: readonly Size[],
  areOne: (a: number, b: number) => boolean,
  improves: (later: Size, first: Size) => boolean,
): Size[] {
  const kept: Size[] = [];
  for (const size of sizes) {
    const at = kept.findIndex(({ value }) => areOne(value, size.value));
    const first = kept[at];
    if (!first) kept.push(size);
    else if (first.source !== USER_SOURCE && improves(size, first)) kept[at] = size;
    // A source that itemises a total shows what others may have left out.
    else if (size.parts.length > first.parts.length) kept[at] = { ...first, parts: size.parts };
  }
  return kept;
}

function splitSizes(accounts: readonly Account[]): Size[] {
  const sizes = accounts.flatMap(({ source, split }) =>
    (split?.readings ?? []).map(({ value, parts }) => ({ value, parts, source })),
  );
  return distinct(sizes, isSameRatio, (a, b) => isFinerRatio(a.value, b.value)).filter(
    ({ value }) => value !== 1,
  );
}

/** The sum, where one source has only a regular dividend and another only payments of other types. */
function combinedCash(accounts: readonly Account[]): Size[] {
  const sizes = accounts.flatMap(({ source, cash }) =>
    cash?.readings[0] ? [{ ...cash.readings[0], source }] : [],
  );
  const regular = sizes.find(({ parts }) => parts.every(({ type }) => type === 'recurring'));
  const extra = sizes.find(({ parts }) => parts.every((row) => isGain(row) || row.type === 'special'));
  if (!regular || !extra) return [];
  const parts = [...regular.parts, ...extra.parts];
  return [{ value: sumOf(parts), parts, source: regular.source }];
}

function cashSizes(accounts: readonly Account[], price: number, hasShares: boolean): Size[] {
  const sizes = accounts.flatMap(({ source, cash }) =>
    (cash?.readings ?? []).flatMap(({ value, parts }) => {
      const rest = hasShares ? parts.toSorted((a, b) => b.value - a.value).slice(1) : [];
      return [
        { value, parts, source },
        ...(rest.length > 0 ? [{ value: sumOf(rest), parts: rest, source }] : []),
      ];
    }),
  );
  const improves = (a: Size, b: Size): boolean =>
    isFinerAmount(a.value, b.value) && Math.abs(a.value - b.value) > (NEGLIGIBLE / 5) * price;
  return distinct([...sizes, ...combinedCash(accounts)], isSameAmount, improves);
}

/** A source's own ratio comes first: it is what the exchange and other vendors go by. */
function spinOffSizes(
  accounts: readonly Account[],
  exDate: IsoDate,
  split: Effect | undefined,
  steps: PriceSteps,
): Size[] {
  const stated = accounts.flatMap(({ source, split: claim }) =>
    (claim?.readings.slice(0, 1) ?? [])
      .filter(({ value }) => !isSameRatio(value, split?.value ?? 1))
      .flatMap(({ value, parts }) => {
        // The source's own figure for the split, which may be rounded.
        const own = split && parts.find((row) => isSameRatio(row.value, split.value));
        const beside = { value: value / ((own ?? split)?.value ?? 1), parts, source };
        // Or it has left the split out.
        return split && !own && !isRoundRatio(value) ? [beside, { value, parts, source }] : [beside];
      }),
  );
  const byChild = accounts.flatMap(({ source, spinOff }) =>
    spinOff
      ? childRatios(spinOff, exDate, split, steps).map((value) => ({ value, parts: spinOff.rows, source }))
      : [],
  );
  const offStated = ({ value }: Size): number =>
    Math.min(...stated.map((each) => Math.abs(each.value - value)), 1);
  byChild.sort((a, b) => offStated(a) - offStated(b));
  const fixed = byChild.filter(({ source }) => source === USER_SOURCE);
  // The child's price stands in for a ratio that is only its rounding.
  const whole = ({ value }: Size): number => value * (split?.value ?? 1);
  const improves = (a: Size, b: Size): boolean =>
    isSameAmount(whole(a), whole(b)) && isFinerAmount(whole(a), whole(b));
  // With no price for the child, a dividend that stands for it will do.
  const price = closeBefore({ exDate }, { split }, steps);
  const asCash = accounts.flatMap(({ source, cash }) =>
    byChild.length === 0 && accounts.some(({ spinOff }) => spinOff)
      ? (cash?.rows ?? [])
          .filter(({ type }) => type !== 'recurring')
          .map((row) => ({ value: price / (price - row.value), parts: [row], source }))
      : [],
  );
  const isPossible = ({ value }: Size): boolean => value > 1 && Number.isFinite(value);
  // Where no source states a ratio, both ways of counting the child's shares stay open.
  if (!stated.some(isPossible) && byChild.length > 0) return byChild;
  return distinct([...fixed, ...stated, ...byChild, ...asCash].filter(isPossible), isSameSpinOff, improves);
}

/** The splits that a source's single ratio may hold beside a spin-off that another names. */
function splitsBesideSpinOffs(accounts: readonly Account[], steps: PriceSteps): Size[] {
  if (!accounts.some(({ spinOff }) => spinOff)) return [];
  const ratios = accounts.flatMap(({ source, split }) =>
    split?.readings[0] ? [{ ...split.readings[0], source }] : [],
  );
  return accounts
    .filter(({ split }) => !split)
    .flatMap(({ spinOff }) =>
      ratios.flatMap(({ value: whole, parts, source }) =>
        DECLARED_SPLITS.map((value) => ({ value, parts, source })).filter((size) =>
          spinOff?.dates.some((exDate) =>
            childRatios(spinOff, exDate, { ...size, exDate }, steps).some(
              (ratio) => Math.abs(whole / size.value / ratio - 1) < 0.01,
            ),
          ),
        ),
      ),
    );
}

export function outcomesOf(accounts: readonly Account[], steps: PriceSteps): Outcome[] {
  const orMoved = (dates: readonly IsoDate[], days: number, factors: readonly number[]): IsoDate[] => {
    const large = factors.filter((factor) => Math.abs(Math.log(factor)) >= LEAST_MOVABLE);
    if (large.length === 0) return [...dates];
    const moved = dates
      .slice(0, 1)
      .flatMap((date) => large.flatMap((factor) => steps.likeliestDate(date, days, factor) ?? []));
    return [...new Set([...dates, ...moved])];
  };
  const dated = (sizes: readonly Size[], dates: readonly IsoDate[]): (Effect | undefined)[] => [
    ...sizes.flatMap((size) => dates.map((exDate) => ({ ...size, exDate }))),
    undefined,
  ];

  const reported = listedDates(accounts, ['split', 'spinOff']);
  const paidOn = listedDates(accounts, ['cash']);
  const price = steps.before(paidOn[0] ?? '')?.close ?? Number.NaN;
  const amounts = cashSizes(accounts, price, reported.length > 0);
  const cashDates = orMoved(
    paidOn,
    MOVE_DAYS.cash,
    amounts.map(({ value }) => 1 - value / price),
  );
  const payments = dated(amounts, cashDates);
  // Nearly every occasion is of dividends alone. With no date for them, there can be no split or spin-off.
  const [first] = reported;
  if (first === undefined) return payments.map((cash) => ({ split: undefined, spinOff: undefined, cash }));

  const splits = distinct(
    [...splitSizes(accounts), ...splitsBesideSpinOffs(accounts, steps)],
    isSameRatio,
    () => false,
  );
  const wholeRatios = dated(splits, [first]).flatMap((split) =>
    [1, ...spinOffSizes(accounts, first, split, steps).map(({ value }) => value)].map(
      (ratio) => ratio * (split?.value ?? 1),
    ),
  );
  const shareDates = orMoved(
    reported,
    MOVE_DAYS.shares,
    wholeRatios.map((ratio) => 1 / ratio),
  );

  return dated(splits, shareDates).flatMap((split) => {
    const spinOffs = shareDates.flatMap((exDate) =>
      spinOffSizes(accounts, exDate, split, steps).map((size) => ({ ...size, exDate })),
    );
    return [...spinOffs, undefined].flatMap((spinOff) => payments.map((cash) => ({ split, spinOff, cash })));
  });
}

/** What the outcome multiplies the price by overnight, by the position of the bar that shows it. */
export function stepsOf(outcome: Outcome, steps: PriceSteps, withCash = true): Map<number, number> {
  const { split, spinOff, cash } = outcome;
  const factors = new Map<number, number>();
  const add = ({ exDate }: Effect, factor: number): void => {
    const at = steps.positionOf(exDate);
    if (at > 0) factors.set(at, (factors.get(at) ?? 1) * factor);
  };
  if (split) add(split, 1 / split.value);
  if (spinOff) add(spinOff, 1 / spinOff.value);
  if (cash && withCash) add(cash, 1 - cash.value / closeBefore(cash, outcome, steps));
  return factors;
}

/** Whether a spin-off has a twin of another kind, which only sources that lack the spin-off tell of. */
function isCoincidence(outcome: Outcome, accounts: readonly Account[], steps: PriceSteps): boolean {
  const { split, spinOff, cash } = outcome;
  if (!spinOff) return false;
  const worth = 1 - 1 / spinOff.value;
  const isTwin = (share: number): boolean => Math.abs(share / worth - 1) <= SAME_WORTH;
  const price = closeBefore(spinOff, outcome, steps);
  const hasTwinCash = cash?.parts.some(({ value }) => isTwin(value / price));
  const listsTwinCash = (account: Account): boolean =>
    account.cash?.rows.some(({ value }) => isTwin(value / price)) ?? false;
  if (hasTwinCash && !accounts.some((each) => listsTwinCash(each) && (each.spinOff ?? each.split)))
    return true;
  return (
    split !== undefined && isTwin(1 - 1 / split.value) && !accounts.some((each) => each.spinOff && each.split)
  );
}

const isIssued = ({ type, source }: Report): boolean =>
  source === USER_SOURCE || (type?.startsWith('stock_dividend') ?? false);

/** How unlikely the outcome is in itself and by the prices, whatever the sources say. */
export function outcomeCost(outcome: Outcome, accounts: readonly Account[], steps: PriceSteps): number {
  const { split, spinOff, cash } = outcome;
  const isDeclared = (ratio: number): boolean =>
    isRoundRatio(ratio) ||
    accounts.some((each) =>
      each.split?.readings.some(({ value, parts }) => parts.some(isIssued) && isSameRatio(value, ratio)),
    );
  const isUnnamed = spinOff && !accounts.some((account) => account.spinOff);
  const costs = [
    COST.event * [split, spinOff, cash].filter(Boolean).length,
    split && split.value > 1 && !isDeclared(split.value) ? COST.oddSplit : 0,
    isUnnamed && isDeclared(spinOff.value) ? COST.roundSpinOff : 0,
    isUnnamed && split ? COST.hiddenSpinOff : 0,
    isCoincidence(outcome, accounts, steps) ? COST.coincidence : 0,
    [split, spinOff, cash].some((effect) => effect && !listedDates(accounts).includes(effect.exDate))
      ? COST.unlistedDate
      : 0,
    ...[...stepsOf(outcome, steps)].map(([at, factor]) =>
      factor > 0 ? -steps.support(at, factor) : COST.impossible,
    ),
  ];
  return costs.reduce((sum, cost) => sum + cost);
}

/**
 * Whether it matters that an odd ratio may be a split or a spin-off. A dividend of the same day is paid on the
 * shares after a split, and is set against the price before a spin-off.
 */
export function hingesOnKind(
  { split, spinOff, cash }: Outcome,
  accounts: readonly Account[],
  steps: PriceSteps,
): boolean {
  const isExplicit = ({ source, spinOff: named, split: claim }: Account): boolean =>
    named !== undefined ||
    (claim?.rows ?? []).some((row) => source === USER_SOURCE || row.type === 'stock_dividend_rate') ||
    // Polygon calls some spin-offs stock dividends, but hardly one of a few whole percent.
    (claim?.rows.every((row) => isIssued(row) && row.value < 1.1 && isRoundRatio(row.value)) ?? false);
  const odd = [spinOff, split].find((effect) => effect && !isCommonSplit(effect.value));
  if (
    !cash ||
    !odd ||
    accounts.some(isExplicit) ||
    steps.positionOf(odd.exDate) !== steps.positionOf(cash.exDate)
  )
    return false;
  const share = cash.value / closeBefore(cash, { split }, steps);
  return share * Math.abs(odd.value - 1) > NEGLIGIBLE;
}

/** Whether two outcomes give some bar a different adjusted price. */
export function differ(a: Outcome, b: Outcome, steps: PriceSteps, withCash: boolean): boolean {
  const [one, other] = [stepsOf(a, steps, withCash), stepsOf(b, steps, withCash)];
  let ratio = 1;
  return [...new Set([...one.keys(), ...other.keys()])]
    .sort((x, y) => y - x)
    .some((at) => {
      ratio *= (one.get(at) ?? 1) / (other.get(at) ?? 1);
      return !(Math.abs(ratio - 1) <= NEGLIGIBLE);
    });
}
