import { daysBetween } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import { type Anomaly, isHundredfold, NEWS_ACTIVITY, tickSeverity } from './anomaly.js';
import { NEIGHBOUR_DAYS } from './context.js';
import type { History } from './history.js';
import { type Episode, episodes, hasSize, type Jump } from './jumps.js';
import { distance, rounded } from './numbers.js';

const COMMON_SPLITS = [2, 2.5, 3, 4].map(Math.log);
/**
 * Earnings often move a price as far as these splits do. So each counts only if the traded value stays below
 * `turnover` times the usual.
 */
const SMALL_SPLITS = [
  { size: Math.log(3 / 2), turnover: 2 },
  { size: Math.log(5 / 4), turnover: 1.5 },
];
/** From here up, splits come in so many ratios that any will do. */
const ANY_SPLIT = Math.log(4.5);
/** Several days count as displaced only if they are this far off, since real prices make smaller round trips. */
const LEAST_STRETCH = Math.log(1.4);

/** The logarithm of a bar's open over the close before. */
function overnight(history: History, row: number): number {
  return Math.log(history.price(row, 'open') / history.price(row - 1));
}

/**
 * A split moves the price overnight and the volume the opposite way, so the traded value stays level. News raises it.
 */
function looksLikeSplit(history: History, jump: Jump): boolean {
  const { row, step, volatility } = jump;
  const gap = overnight(history, row);
  const activity = history.activity(row);
  const turnover = (activity ?? 0) * Math.exp(step);
  if (Math.min(Math.abs(step), Math.abs(gap)) >= ANY_SPLIT) {
    return Math.min(activity ?? 0, turnover) < NEWS_ACTIVITY;
  }
  const fits = (size: number): boolean =>
    hasSize({ step: gap, volatility }, size) && hasSize({ step, volatility: 2 * volatility }, size);
  if (COMMON_SPLITS.some(fits)) return step > 0 ? (activity ?? 0) < 1 : turnover < NEWS_ACTIVITY;
  return (
    step < 0 &&
    activity !== undefined &&
    SMALL_SPLITS.some((split) => turnover < split.turnover && fits(split.size))
  );
}

/** Whether whole bars left their level and came back, with no trading to show for it. */
function isDisplaced(history: History, out: Jump, back: Jump): boolean {
  const size = Math.abs(out.step);
  const isOvernight = ({ row }: Jump): boolean => Math.abs(overnight(history, row)) > 0.75 * size;
  const turnover = (history.activity(out.row) ?? 0) * Math.min(1, Math.exp(out.step));
  const isLargeEnough = back.row === out.row + 1 || size >= LEAST_STRETCH;
  return isLargeEnough && isOvernight(out) && isOvernight(back) && turnover < NEWS_ACTIVITY;
}

function explain(history: History, { out, back }: Episode): Anomaly | undefined {
  const [before, first] = [history.bar(out.row - 1), history.bar(out.row)];
  const size = Math.abs(out.step);
  const ratio = rounded(Math.exp(out.step), 3);
  // If the price never comes back, the bar on either side of the jump may be the wrong one.
  const range: DateRange = back
    ? { from: first.date, to: history.date(back.row - 1) }
    : { from: before.date, to: first.date };
  const moves = `The close goes from ${rounded(before.close)} to ${rounded(first.close)}`;
  const what = `${moves} on ${first.date}, a factor of ${ratio} after known splits${back ? `, and returns on ${history.date(back.row)}` : ''}`;
  const evidence = { before: before.close, after: first.close, ratio };
  const base = { ...range, source: first.source, severity: 'critical', evidence } as const;

  const split = history.splits.find(
    ({ exDate, value }) =>
      Math.abs(daysBetween(exDate, first.date)) <= NEIGHBOUR_DAYS && hasSize(out, distance(value, 1)),
  );
  if (split) {
    return {
      ...base,
      check: 'split_not_in_prices',
      message: `${what}: the prices do not fit the split of ${rounded(split.value)} for 1 on ${split.exDate}.`,
      evidence: { ...evidence, exDate: split.exDate, split: split.value, splitSource: split.source },
    };
  }
  if (isHundredfold(size)) {
    return { ...base, check: 'unit_error', message: `${what}, as between pence and pounds.` };
  }
  if (back) {
    if (!isDisplaced(history, out, back)) return undefined;
    const swing = { size, like: 'range' } as const;
    return { ...base, check: 'bad_tick', severity: tickSeverity(size), message: `${what}.`, swing };
  }
  const misstated = history.splits.find(({ exDate }) => before.date < exDate && exDate <= first.date);
  if (misstated && Math.min(size, Math.abs(overnight(history, out.row))) >= LEAST_STRETCH) {
    const message = `${what}: the split of ${rounded(misstated.value)} for 1 may have the wrong ratio.`;
    return { ...base, check: 'split_not_in_prices', severity: 'warning', message };
  }
  if (!looksLikeSplit(history, out)) return undefined;
  return {
    ...base,
    check: 'unrecorded_split',
    severity: 'warning',
    message: `${what}, without the trading that news would bring. A split may be missing.`,
  };
}

/** Changes in the level of prices: wrong units, splits that are missing or misplaced, and displaced bars. */
export function levelShifts(history: History): Anomaly[] {
  return episodes(history).flatMap((episode) => explain(history, episode) ?? []);
}
