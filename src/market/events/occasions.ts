// Sorts reports into occasions: those that may tell of the same events, whatever their dates and kinds.

import { type Report, USER_SOURCE } from '../corporate-action.js';
import { dayNumber, daysBetween, type IsoDate } from '../dates.js';
import { isSameAmount, isSameRatio } from '../ratios.js';
import { cashReadings, ratioReadings } from './readings.js';

/** What one source lists for one day, of either cash or shares. */
export interface Statement {
  readonly source: string;
  readonly exDate: IsoDate;
  readonly rows: readonly Report[];
}

/** An occasion has at most one split, one day of spin-offs and one day of cash. */
export interface Occasion {
  readonly shares: readonly Statement[];
  readonly cash: readonly Statement[];
}

/** In weekdays, how far apart two statements of one event may be dated. */
const REACH = {
  /** Whatever they say. */
  any: 3,
  /** With one amount, from two sources. One may give the record date or the pay date. */
  sameCash: 14,
  /** No company splits twice in a month at one ratio, but a postponed split may be listed under both dates. */
  sameShares: 18,
  /** With one amount, from one source. A week apart, it may be a weekly payer's. */
  repeat: 4,
  weeklyPayer: 2,
};
/** So many dividends from one source within `FREQUENCY_DAYS` of a date mark a weekly or a daily payer. */
const FREQUENCY = { weekly: 5, daily: 20 };
const FREQUENCY_DAYS = 45;

function weekdaysApart(a: IsoDate, b: IsoDate): number {
  // Day 0 was a Thursday. A weekend counts as the Monday after it.
  const weekdays = (date: IsoDate): number => {
    const sinceMonday = dayNumber(date) + 3;
    const weeks = Math.floor(sinceMonday / 7);
    return 5 * weeks + Math.min(sinceMonday - 7 * weeks, 5);
  };
  return Math.abs(weekdays(a) - weekdays(b));
}

/** Each day's statements, oldest day first. */
function statementsByDay(reports: readonly Report[]): Statement[][] {
  const days = new Map<IsoDate, (Statement & { rows: Report[] })[]>();
  for (const report of reports) {
    const { source, exDate } = report;
    const statements = days.get(exDate) ?? [];
    const own = statements.find((each) => each.source === source);
    if (own) own.rows.push(report);
    else days.set(exDate, [...statements, { source, exDate, rows: [report] }]);
  }
  return [...days].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, statements]) => statements);
}

interface Similarity {
  areAlike(a: Statement, b: Statement): boolean;
  /** @param isRepeat Whether one source is behind both. */
  reach(date: IsoDate, areAlike: boolean, isRepeat: boolean): number;
}

const isSpecial = ({ rows }: Statement): boolean => rows.some(({ type }) => type === 'special');

/** Joins days that tell of one event: those that agree first, and then the nearest. */
function joinDays(days: readonly Statement[][], { areAlike, reach }: Similarity): Statement[][] {
  const dateOf = (at: number): IsoDate => days[at]?.[0]?.exDate ?? '';
  const pairs: { first: number; second: number; apart: number; alike: boolean }[] = [];
  days.forEach((day, first) => {
    for (let second = first + 1; second < days.length; second++) {
      const apart = weekdaysApart(dateOf(first), dateOf(second));
      if (apart > REACH.sameShares) break;
      const alike = day.some((a) => days[second]?.some((b) => areAlike(a, b)));
      if (apart <= reach(dateOf(first), alike, false)) pairs.push({ first, second, apart, alike });
    }
  });
  pairs.sort((a, b) => Number(b.alike) - Number(a.alike) || a.apart - b.apart);

  const groups = [...days];
  for (const { first, second, apart, alike } of pairs) {
    const [one = [], other = []] = [groups[first], groups[second]];
    const twice = one.flatMap((a) => other.flatMap((b) => (a.source === b.source ? [{ a, b }] : [])));
    // One source may repeat itself. Different things on two days, or a second source or a user, mean two events.
    const areTwo =
      new Set(twice.map(({ a }) => a.source)).size > 1 ||
      twice.some(({ a, b }) => a.source === USER_SOURCE || !areAlike(a, b) || isSpecial(a) !== isSpecial(b));
    if (one === other || areTwo || apart > reach(dateOf(first), alike, twice.length > 0)) continue;
    const joined = [...one, ...other];
    groups.forEach((group, at) => {
      if (group === one || group === other) groups[at] = joined;
    });
  }
  return [...new Set(groups)];
}

export const cashIn = ({ rows }: Statement): number => cashReadings(rows)[0]?.value ?? 0;

function cashGroups(dividends: readonly Report[]): Statement[][] {
  const days = statementsByDay(dividends);
  const statements = days.flat();
  const frequencies = new Map<IsoDate, number>();
  const frequencyAt = (date: IsoDate): number => {
    const near = statements.filter(({ exDate }) => Math.abs(daysBetween(exDate, date)) <= FREQUENCY_DAYS);
    return Math.max(...near.map(({ source }) => near.filter((other) => other.source === source).length));
  };
  return joinDays(days, {
    areAlike: (a, b) => isSameAmount(cashIn(a), cashIn(b)),
    reach(date, areAlike, isRepeat) {
      const frequency = frequencies.get(date) ?? frequencyAt(date);
      frequencies.set(date, frequency);
      if (frequency >= FREQUENCY.daily) return 0;
      if (frequency >= FREQUENCY.weekly) return REACH.weeklyPayer;
      return !areAlike ? REACH.any : isRepeat ? REACH.repeat : REACH.sameCash;
    },
  });
}

function shareGroups(reports: readonly Report[]): Statement[][] {
  const ratiosIn = ({ rows }: Statement): number[] => {
    const splits = rows.filter(({ kind }) => kind === 'split');
    return splits.length > 0 ? ratioReadings(splits).map(({ value }) => value) : [];
  };
  return joinDays(statementsByDay(reports), {
    areAlike: (a, b) =>
      ratiosIn(a).some((one) => ratiosIn(b).some((other) => isSameRatio(one, other))) ||
      a.rows.some(({ related }) => related && b.rows.some((other) => other.related === related)),
    reach: (_, areAlike) => (areAlike ? REACH.sameShares : REACH.any),
  });
}

/** @param reports Splits, spin-offs and dividends. */
export function occasionsOf(reports: readonly Report[]): Occasion[] {
  const unattached = new Set(cashGroups(reports.filter(({ kind }) => kind === 'dividend')));
  const largest = (group: readonly Statement[]): number => Math.max(...group.map(cashIn));
  // The largest dividend near a split or spin-off may be that very event.
  const withShares = shareGroups(reports.filter(({ kind }) => kind !== 'dividend')).map((shares) => {
    const [cash = []] = [...unattached]
      .filter((group) =>
        group.some((a) => shares.some((b) => weekdaysApart(a.exDate, b.exDate) <= REACH.any)),
      )
      .sort((a, b) => largest(b) - largest(a));
    unattached.delete(cash);
    return { shares, cash };
  });
  return [...withShares, ...[...unattached].map((cash) => ({ shares: [], cash }))];
}
