// Chooses the likeliest outcome of one occasion, and says what doubt is left.

import { type Report, USER_SOURCE } from '../corporate-action.js';
import { daysBetween, type IsoDate } from '../dates.js';
import { type DateRanges, includes } from '../ranges.js';
import { type Account, accountCost, datesOf, listedDates, type Outcome } from './accounts.js';
import { CLEAR_LEAD, COST } from './costs.js';
import { type Doubt, describeAccount, describeOutcome } from './doubts.js';
import { differ, hingesOnKind, outcomeCost, outcomesOf } from './outcomes.js';
import type { PriceSteps } from './price-steps.js';
import { isGain } from './readings.js';
import { undisputedDividend } from './undisputed.js';

export interface Setting {
  readonly steps: PriceSteps;
  /** All of the instrument's reports. */
  readonly reports: readonly Report[];
  /** The days that each source has answered for. */
  readonly answered: ReadonlyMap<string, DateRanges>;
  /** Whose bars these are. */
  readonly priceSource: string | undefined;
  /** The sources that list something for the occasion, though maybe in a currency that cannot be used. */
  readonly listing: ReadonlySet<string>;
}

const USER_WEIGHT = 1000;
/** In a near tie the best source's account stands, so that a second source changes nothing by chance. */
const BEST_SOURCE_WEIGHT = 1.4;
/** A source with dividends this close together has left out none between them. */
const QUARTER_DAYS = 120;
const YEAR_DAYS = 366;
/** Sources shift a date by this much. A step that is further off may be news. */
const SHIFT_DAYS = { cash: 3, shares: 5 };

/** Whether the source of the prices has dividends so near on both sides that another's is likelier one too many. */
function isScheduleFull(date: IsoDate, { reports, priceSource, listing }: Setting): boolean {
  if (listing.size > 1 || listing.has(priceSource ?? '') || listing.has(USER_SOURCE)) return false;
  const own = reports.filter(({ kind, source }) => kind === 'dividend' && source === priceSource);
  const days = own.map(({ exDate }) => daysBetween(date, exDate));
  return (
    Math.min(...days.filter((day) => day > 0)) - Math.max(...days.filter((day) => day < 0)) <= QUARTER_DAYS
  );
}

/** Those whose silence counts: the source of the prices, or else two that list the instrument's other events. */
function silentSources(date: IsoDate, { answered, reports, priceSource, listing }: Setting): string[] {
  const silent = [...answered]
    .filter(([source, days]) => !listing.has(source) && includes(days, date))
    .map(([source]) => source);
  const knowing = silent.filter(
    (source) =>
      source === priceSource ||
      reports.some((each) => each.source === source && Math.abs(daysBetween(each.exDate, date)) <= YEAR_DAYS),
  );
  return knowing.length > 1 || knowing[0] === priceSource ? knowing : [];
}

/** Silence says nothing against spin-offs and capital gains, which some sources never list. */
function isListable({ split, cash }: Outcome): boolean {
  return split !== undefined || (cash !== undefined && !cash.parts.every(isGain));
}

interface Settled {
  readonly outcome: Outcome;
  readonly doubt?: Doubt;
}

/** The choice goes by reports and prices alone, so that it is the same whenever a past moment is read. */
export function settle(accounts: readonly Account[], setting: Setting): Settled {
  const outcome = undisputedDividend(accounts, setting.steps);
  if (outcome?.cash && silentSources(outcome.cash.exDate, setting).length === 0) return { outcome };
  return weighOutcomes(accounts, setting);
}

export function weighOutcomes(accounts: readonly Account[], setting: Setting): Settled {
  const { steps } = setting;
  const reported = listedDates(accounts);
  const [date = ''] = reported;
  const silent = silentSources(date, setting);
  const isCash = accounts.every(({ split, spinOff }) => !split && !spinOff);
  const isSurplus = isScheduleFull(date, setting);
  // A dividend that no source's silence speaks against is in no more doubt than one from the source of the prices.
  const isUnopposed = silent.length === 0 && accounts.some(({ cash }) => cash?.invented === COST.invented);
  const unopposed = isUnopposed && isCash ? COST.inventedCash - COST.invented : 0;
  const scored = outcomesOf(accounts, steps).map((outcome) => {
    const costs = accounts.map(
      (account) => accountCost(account, outcome, steps) * (account.source === USER_SOURCE ? USER_WEIGHT : 1),
    );
    const cost = costs.reduce((sum, each) => sum + each, outcomeCost(outcome, accounts, steps));
    const surplus = isSurplus && isListable({ cash: outcome.cash }) ? COST.invented : 0;
    return {
      outcome,
      isOverruling: costs.every((each) => each >= COST.invented),
      preference: cost + surplus + (accounts.length > 1 ? (BEST_SOURCE_WEIGHT - 1) * (costs[0] ?? 0) : 0),
      cost: cost + (isListable(outcome) ? COST.silent * silent.length : 0) + (outcome.cash ? 0 : unopposed),
    };
  });
  const best = scored.reduce((a, b) => (b.preference < a.preference - 1e-9 ? b : a));
  const { outcome } = best;

  const applied = datesOf([outcome.split, outcome.spinOff, outcome.cash]);
  const dates = [...new Set([...reported, ...applied])].sort();
  const usual = dates.length === 1 ? date : undefined;
  const said = (): string[] => [
    ...accounts.map((account) => describeAccount(account, usual)),
    ...silent.map((source) => `${source} nothing`),
  ];
  const doubt = (
    cause: Doubt['cause'],
    affects: Doubt['affects'],
    why: string,
  ): { outcome: Outcome; doubt: Doubt } => ({
    outcome,
    doubt: {
      from: dates[0] ?? date,
      to: dates.at(-1) ?? date,
      cause,
      affects,
      isCash,
      source: accounts.length === 1 ? (accounts[0]?.source ?? null) : null,
      message: `${said().join('; ')}, ${why}. ${describeOutcome(outcome, usual)}.`,
    },
  });

  const spinOff = accounts.find((account) => account.spinOff)?.spinOff;
  if (
    spinOff &&
    !scored.some((each) => each.outcome.spinOff?.parts.some(({ kind }) => kind === 'spin_off')) &&
    !outcome.spinOff
  )
    return doubt(
      'unvalued',
      'split',
      'but no source has a ratio for it, or the first close of what was handed out',
    );

  if (best.isOverruling && !(silent.length > 0 && applied.length === 0)) {
    const isMoved = applied.some((each) => !reported.includes(each));
    const isDropped = accounts.every(
      (account) =>
        ((account.split ?? account.spinOff) && !outcome.split && !outcome.spinOff) ||
        (account.cash && !outcome.cash),
    );
    if (isDropped && !isMoved)
      return doubt('not_in_prices', isCash ? 'all' : 'split', 'but the prices show no such step');
  }

  const rivals = scored.filter(({ cost }) => cost < best.cost + CLEAR_LEAD);
  const affects = (['split', 'all'] as const).find((adjustment) =>
    rivals.some((rival) => rival !== best && differ(outcome, rival.outcome, steps, adjustment === 'all')),
  );
  if (affects) {
    const isRepeat = isCash && accounts.length === 1 && dates.length > 1;
    return doubt(isRepeat ? 'repeat' : 'conflict', affects, 'and the prices do not settle what happened');
  }
  if (hingesOnKind(outcome, accounts, steps))
    return doubt('conflict', 'all', 'and nothing tells which shares the dividend was paid on');
  const shownAt = (each: IsoDate): number => steps.positionOf(each);
  const moved = applied.filter((each) => !reported.map(shownAt).includes(shownAt(each)));
  if (moved.length > 0) {
    const isFar = moved.some((to) =>
      reported.every((from) => Math.abs(daysBetween(from, to)) > SHIFT_DAYS[isCash ? 'cash' : 'shares']),
    );
    return doubt(
      'not_in_prices',
      isFar ? (isCash ? 'all' : 'split') : null,
      'but the prices step on another day',
    );
  }
  return { outcome };
}
