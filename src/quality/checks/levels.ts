import { daysBetween } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import { type Anomaly, isHundredfold, NEWS_ACTIVITY, tickSeverity } from './anomaly.js';
import { NEIGHBOUR_DAYS } from './context.js';
import type { History } from './history.js';
import { type Episode, episodes, type Jump, measures } from './jumps.js';
import { distance, rounded } from './numbers.js';

const COMMON_SPLITS = [1.5, 2, 2.5, 3, 4];
/** From here up, splits come in so many ratios that any will do. */
const ANY_SPLIT = Math.log(4.5);
/** A stretch of several days must be this far out, since smaller moves do come and go. */
const LEAST_STRETCH = Math.log(1.4);

/** A split changes the price overnight, and the number of shares traded the other way. News raises it. */
function looksLikeSplit(history: History, jump: Jump): boolean {
  const { at, step } = jump;
  const overnight = { ...jump, step: Math.log(history.price(at, 'open') / history.price(at - 1)) };
  const hasRatio =
    Math.min(Math.abs(step), Math.abs(overnight.step)) >= ANY_SPLIT ||
    COMMON_SPLITS.map(Math.log).some(
      (size) => measures(overnight, size) && measures({ ...jump, volatility: 2 * jump.volatility }, size),
    );
  const activity = history.activity(at);
  if (!hasRatio || activity === undefined) return hasRatio;
  return step > 0 ? activity < 1 : activity * Math.exp(step) < NEWS_ACTIVITY;
}

/** Whether whole bars left their level and came back, with no trading to show for it. */
function isDisplaced(history: History, out: Jump, back: Jump): boolean {
  const size = Math.abs(out.step);
  const isOvernight = ({ at }: Jump): boolean =>
    distance(history.price(at, 'open'), history.price(at - 1)) > 0.75 * size;
  const turnover = (history.activity(out.at) ?? 0) * Math.min(1, Math.exp(out.step));
  const isLargeEnough = back.at === out.at + 1 || size >= LEAST_STRETCH;
  return isLargeEnough && isOvernight(out) && isOvernight(back) && turnover < NEWS_ACTIVITY;
}

function explain(history: History, { out, back }: Episode): Anomaly | undefined {
  const [before, first] = [history.bar(out.at - 1), history.bar(out.at)];
  const size = Math.abs(out.step);
  const ratio = rounded(Math.exp(out.step), 3);
  // Of a jump that is not undone, either side may be the wrong one.
  const range: DateRange = back
    ? { from: first.date, to: history.bar(back.at - 1).date }
    : { from: before.date, to: first.date };
  const moves = `The close goes from ${before.close} to ${first.close}`;
  const what = `${moves} on ${first.date}, a factor of ${ratio} after known splits${back ? `, and returns on ${history.bar(back.at).date}` : ''}`;
  const evidence = { before: before.close, after: first.close, ratio };
  const base = { ...range, source: first.source, severity: 'critical', evidence } as const;

  const split = history.splits.find(
    ({ exDate, value }) =>
      Math.abs(daysBetween(exDate, first.date)) <= NEIGHBOUR_DAYS && measures(out, distance(value, 1)),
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
  if (
    misstated &&
    size >= LEAST_STRETCH &&
    Math.abs(Math.log(history.price(out.at, 'open') / history.price(out.at - 1))) >= LEAST_STRETCH
  ) {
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
