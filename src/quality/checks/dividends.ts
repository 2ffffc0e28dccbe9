import type { CorporateEvent } from '../../market/corporate-action.js';
import { daysBetween } from '../../market/dates.js';
import type { Suspicion } from '../../market/finding.js';
import { day } from '../../market/ranges.js';
import { ACTION_CONTEXT_DAYS, EPISODE_DAYS } from './context.js';
import type { History } from './history.js';
import { distance, median, percent, rounded } from './numbers.js';

/**
 * Dividends as shares of the price. The smaller counts as large if it is also far above the stock's other dividends.
 */
const LARGE_YIELD = 0.08;
const NOTABLE_YIELD = 0.02;
const OUT_OF_SCALE = 30;
const DEVIATIONS = 3;
const DUPLICATE = { days: 10, distance: Math.log(1.15) };
/**
 * With this many other dividends within `EPISODE_DAYS`, it pays daily or weekly, and close dates are no duplicates.
 */
const FREQUENT_PAYMENTS = 4;

function peers(history: History, dividend: CorporateEvent, days: number): CorporateEvent[] {
  return history.dividends.filter(
    (other) => other !== dividend && Math.abs(daysBetween(other.exDate, dividend.exDate)) <= days,
  );
}

function implausible(history: History, dividend: CorporateEvent): Suspicion | undefined {
  const { exDate, value, source } = dividend;
  const row = history.firstRowFrom(exDate);
  if (row === history.bars.length || !history.isNear(row, row - 1)) return undefined;
  const before = history.price(row - 1);
  const share = history.amount(dividend) / before;
  const gap = 1 - history.price(row, 'open') / before;
  const fall = Math.max(gap, 1 - history.price(row) / before);
  const usual = (): number =>
    median(peers(history, dividend, ACTION_CONTEXT_DAYS).map((each) => history.amount(each))) / before;
  const isClear = (move: number): boolean => move > DEVIATIONS * history.volatility(row);
  const suspect = (severity: Suspicion['severity'], reason: string): Suspicion => ({
    ...day(exDate),
    check: 'implausible_dividend',
    severity,
    source,
    message: `The dividend of ${value} is ${percent(share)} of the close before, ${reason}.`,
    evidence: { dividend: value, close: history.traded(row - 1, 'close'), fall: rounded(fall, 3) },
  });

  if (share >= 1) return suspect('critical', 'which is more than a share is worth');
  if (share >= NOTABLE_YIELD && fall < share / 4 && isClear(share - fall)) {
    const isLarge = share >= LARGE_YIELD || (usual() > 0 && share >= OUT_OF_SCALE * usual());
    if (isLarge)
      return suspect('critical', `yet the price ${fall > 0 ? `fell only ${percent(fall)}` : 'did not fall'}`);
  }
  const fitsHundredfold = gap > 0 && distance(gap, 100 * share) < Math.LN2;
  if (fitsHundredfold && usual() >= OUT_OF_SCALE * share && isClear(gap)) {
    return suspect('warning', `yet its peers and the fall of ${percent(gap)} suggest 100 times as much`);
  }
  return undefined;
}

function duplicate(history: History, dividend: CorporateEvent, position: number): Suspicion | undefined {
  const earlier = history.dividends[position - 1];
  if (!earlier || daysBetween(earlier.exDate, dividend.exDate) > DUPLICATE.days) return undefined;
  if (distance(history.amount(earlier), history.amount(dividend)) > DUPLICATE.distance) return undefined;
  const isFrequent = peers(history, dividend, EPISODE_DAYS).length >= FREQUENT_PAYMENTS;
  if (isFrequent && earlier.exDate !== dividend.exDate) return undefined;
  return {
    from: earlier.exDate,
    to: dividend.exDate,
    check: 'duplicate_dividend',
    severity: 'warning',
    source: dividend.source,
    message: `The dividends of ${earlier.value} on ${earlier.exDate} and ${dividend.value} on ${dividend.exDate} may be one payment.`,
    evidence: { dividends: [earlier.value, dividend.value], sources: [earlier.source, dividend.source] },
  };
}

/** Dividends that the prices or their peers contradict. One that a user entered is taken on trust. */
export function doubtfulDividends(history: History): Suspicion[] {
  return history.dividends.flatMap((dividend, position) =>
    dividend.source === 'user'
      ? []
      : (implausible(history, dividend) ?? duplicate(history, dividend, position) ?? []),
  );
}
