// What each source says of an occasion, and how badly that fits a given outcome.

import { type Report, USER_SOURCE } from '../corporate-action.js';
import { addDays, daysBetween, type IsoDate } from '../dates.js';
import { hadTicker, type Instrument } from '../instrument.js';
import { isSameAmount, isSameRatio } from '../ratios.js';
import { COST } from './costs.js';
import type { Occasion, Statement } from './occasions.js';
import type { PriceSteps } from './price-steps.js';
import { cashReadings, isGain, type Reading, ratioReadings, sumOf } from './readings.js';

/** What a source lists of one kind. With several dates, it has repeated itself. */
export interface Claim {
  readonly rows: readonly Report[];
  readonly readings: readonly Reading[];
  readonly dates: readonly IsoDate[];
  /** Of there having been no such event. */
  readonly invented: number;
}

export interface Account {
  readonly source: string;
  readonly split?: Claim;
  readonly spinOff?: Claim;
  readonly cash?: Claim;
}

export interface Effect {
  /** Cash, or the ratio that earlier prices are divided by. */
  readonly value: number;
  readonly exDate: IsoDate;
  readonly source: string;
  /** The rows behind it. */
  readonly parts: readonly Report[];
}

/** One guess at what happened. */
export interface Outcome {
  readonly split?: Effect;
  readonly spinOff?: Effect;
  readonly cash?: Effect;
}

/** Sources go on using a ticker for some days after a rename, or start early. */
const RENAME_SLACK_DAYS = 7;
/** How long a child may take to trade. */
const FIRST_CLOSE_DAYS = 7;
/** Sources value a spin-off at the child's when-issued price, its open or its close. They differ by up to this share. */
const VALUATION_SLACK = 0.25;
/** And their ratios by up to this one. */
const MOST_SLACK = 0.02;

/** Best source first. */
export function accountsOf(
  { shares, cash }: Occasion,
  sources: readonly string[],
  instrument: Pick<Instrument, 'tickers'>,
  priceSource: string | undefined,
): Account[] {
  const isOwn = ({ ticker, exDate }: Report): boolean =>
    !ticker ||
    [0, -RENAME_SLACK_DAYS, RENAME_SLACK_DAYS].some((days) =>
      hadTicker(instrument, ticker, addDays(exDate, days)),
    );

  function claim(statements: readonly Statement[], source: string, kind: Report['kind']): Claim | undefined {
    if (statements.length === 0) return undefined;
    const days = statements
      .map(({ rows }) => rows.filter((row) => row.source === source && row.kind === kind))
      .filter((rows) => rows.length > 0)
      .sort((a, b) => Number(b.some(isOwn)) - Number(a.some(isOwn)) || b.length - a.length);
    const [rows] = days;
    if (!rows) return undefined;
    const read = kind === 'dividend' ? cashReadings : kind === 'split' ? ratioReadings : (): Reading[] => [];
    const own = rows.filter(isOwn);
    const ownOnly = own.length > 0 && own.length < rows.length ? read(own).slice(0, 1) : [];
    const invented = kind === 'dividend' && source === priceSource ? COST.inventedCash : COST.invented;
    return {
      rows,
      readings: [...read(rows), ...ownOnly],
      dates: days.map(([first]) => first?.exDate ?? ''),
      invented: statements.some((each) => each.rows.some(isOwn)) ? invented : COST.othersRow,
    };
  }

  return sources
    .map((source) => ({
      source,
      split: claim(shares, source, 'split'),
      spinOff: claim(shares, source, 'spin_off'),
      cash: claim(cash, source, 'dividend'),
    }))
    .filter((account) => account.split ?? account.spinOff ?? account.cash);
}

export function datesOf(effects: readonly (Effect | undefined)[]): IsoDate[] {
  return effects.filter((effect) => effect !== undefined).map(({ exDate }) => exDate);
}

/** The best source's first. */
export function listedDates(
  accounts: readonly Account[],
  kinds: readonly (keyof Outcome)[] = ['split', 'spinOff', 'cash'],
): IsoDate[] {
  const dates: IsoDate[] = [];
  for (const account of accounts)
    for (const kind of kinds)
      for (const date of account[kind]?.dates ?? []) if (!dates.includes(date)) dates.push(date);
  return dates;
}

/**
 * What a holding is worth with the children at their first close, over what it is worth without them.
 * Undefined while a price is lacking.
 */
export function childRatio(rows: readonly Report[], exDate: IsoDate, steps: PriceSteps): number | undefined {
  if (rows[0]?.source === USER_SOURCE) return rows[0].value;
  let ratio = 1;
  for (const { value, relatedCloses } of new Map(rows.map((row) => [row.related, row])).values()) {
    const first = relatedCloses?.find(
      ({ date }) => date >= exDate && daysBetween(exDate, date) <= FIRST_CLOSE_DAYS,
    );
    const parent = first && steps.onOrAfter(first.date);
    if (!first || !parent || daysBetween(first.date, parent.date) > FIRST_CLOSE_DAYS) return undefined;
    ratio += (value * first.close) / parent.close;
  }
  return ratio;
}

/** On the day of a split, a source may count a child's shares for each new share or for each old one. */
export function childRatios(
  claim: Claim,
  exDate: IsoDate,
  split: Effect | undefined,
  steps: PriceSteps,
): number[] {
  const ratio = childRatio(claim.rows, exDate, steps);
  if (ratio === undefined) return [];
  return split && claim.rows[0]?.source !== USER_SOURCE ? [ratio, 1 + (ratio - 1) / split.value] : [ratio];
}

export function isSameSpinOff(a: number, b: number): boolean {
  return Math.abs(Math.log(a / b)) <= Math.min(VALUATION_SLACK * Math.log(Math.max(a, b)), MOST_SLACK);
}

/** The close before an event, in the shares of its ex-date. */
export function closeBefore(
  { exDate }: Pick<Effect, 'exDate'>,
  { split }: Outcome,
  steps: PriceSteps,
): number {
  const isSameStep = split && steps.positionOf(split.exDate) === steps.positionOf(exDate);
  return (steps.before(exDate)?.close ?? Number.NaN) / (isSameStep ? split.value : 1);
}

/** How well a claim fits the effects that it is taken to tell of. */
interface Fit {
  readonly cost: number;
  /** Undefined where there is nothing to date. */
  readonly isDated?: boolean;
}

/** @param misfit The cost of a reading, beyond its own. */
function fitOf(
  claim: Claim | undefined,
  told: readonly (Effect | undefined)[],
  misfit: (reading: Reading) => number,
): Fit {
  const dates = datesOf(told);
  if (!claim) return { cost: dates.length > 0 ? COST.omitted : 0 };
  if (dates.length === 0) return { cost: claim.invented };
  return {
    cost:
      Math.min(...claim.readings.map((reading) => reading.cost + misfit(reading))) +
      (new Set(dates).size - 1) * COST.partedDates,
    isDated: dates.some((date) => claim.dates.includes(date)),
  };
}

function ratioFit(claim: Claim | undefined, split?: Effect, spinOff?: Effect): Fit {
  const shares = split?.value ?? 1;
  return fitOf(claim, [split, spinOff], ({ value }) =>
    (spinOff ? isSameSpinOff(value / shares, spinOff.value) : isSameRatio(value, shares))
      ? 0
      : COST.wrongValue,
  );
}

function amountCost(rows: readonly Report[], cash: Effect | undefined): number {
  const amount = sumOf(rows);
  if (!cash) return amount === 0 ? 0 : COST.wrongValue;
  if (isSameAmount(amount, cash.value)) return 0;
  // Not every source has capital gains.
  const gains = cash.parts.filter(isGain);
  if (isSameAmount(amount, cash.value - sumOf(gains))) {
    const hasGain = rows.some((row) => isGain(row) || isSameAmount(row.value, sumOf(gains)));
    return hasGain ? COST.wrongValue : COST.omitted;
  }
  return amount === 0 || cash.parts.some(({ value }) => isSameAmount(amount, value))
    ? COST.partial
    : COST.wrongValue;
}

/** @param inKind A split or spin-off that the source may have listed as a dividend, and what that is worth. */
function cashFit(
  claim: Claim | undefined,
  cash: Effect | undefined,
  inKind?: Effect & { worth: number },
): Fit {
  return fitOf(claim, [cash, inKind], ({ value, parts }) => {
    if (!inKind) return amountCost(parts, cash);
    const isWorth = (amount: number): boolean =>
      Math.abs(amount - inKind.worth) <= VALUATION_SLACK * inKind.worth;
    if (parts.length === 1 && isWorth(value - (cash?.value ?? 0))) return 0;
    const row = parts.find((each) => isWorth(each.value));
    return row
      ? amountCost(
          parts.filter((each) => each !== row),
          cash,
        )
      : COST.wrongValue;
  });
}

function spinOffFit({ spinOff: claim }: Account, { split, spinOff }: Outcome, steps: PriceSteps): Fit {
  if (!claim) return { cost: 0 };
  if (!spinOff) return { cost: claim.invented };
  const ratios = childRatios(claim, spinOff.exDate, split, steps);
  const fits = ratios.length === 0 || ratios.some((ratio) => isSameSpinOff(ratio, spinOff.value));
  return { cost: fits ? 0 : COST.wrongValue, isDated: claim.dates.includes(spinOff.exDate) };
}

/** A source that misdates a day's events does so for all of them at once. */
function costOf(fits: readonly Fit[]): number {
  const dated = new Set(fits.map(({ isDated }) => isDated));
  const dates = dated.has(false) ? COST.wrongDate + (dated.has(true) ? COST.partedDates : 0) : 0;
  return fits.reduce((sum, { cost }) => sum + cost, dates);
}

/** How unlikely a source is to give its account of an outcome, under whichever kinds suit it best. */
export function accountCost(account: Account, outcome: Outcome, steps: PriceSteps): number {
  const { split, spinOff, cash } = outcome;
  const asCash = (effect: Effect, price: number): Fit =>
    cashFit(account.cash, cash, { ...effect, worth: price * (1 - 1 / effect.value) });
  const again = (listed: Claim | undefined): Fit => ({ cost: listed ? COST.listedTwice : 0 });
  const [asSplit, asDividend] = [ratioFit(account.split, split), cashFit(account.cash, cash)];
  const tellings = [[asSplit, asDividend]];
  if (spinOff && account.split)
    tellings.push([ratioFit(account.split, split, spinOff), asDividend, again(account.spinOff)]);
  if (spinOff && split && account.split)
    tellings.push([ratioFit(account.split, undefined, spinOff), asDividend, { cost: COST.omitted }]);
  if (spinOff && account.cash)
    tellings.push([asSplit, asCash(spinOff, closeBefore(spinOff, outcome, steps)), again(account.spinOff)]);
  if (split && split.value > 1 && account.cash) {
    const inCash = asCash(split, closeBefore(split, {}, steps));
    tellings.push(account.split ? [asSplit, inCash, again(account.split)] : [inCash, { cost: COST.omitted }]);
  }
  const named = spinOffFit(account, outcome, steps);
  return Math.min(...tellings.map((fits) => costOf([...fits, named])));
}
