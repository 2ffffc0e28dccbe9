import { LEAST_DEVIATIONS, LEAST_MOVE } from './anomaly.js';
import { EPISODE_DAYS } from './context.js';
import type { History } from './history.js';
import { distance } from './numbers.js';

/** A change of level from one close to the next that no split or dividend accounts for. */
export interface Jump {
  readonly row: number;
  /** The logarithm of the ratio, negative for a fall. */
  readonly step: number;
  readonly volatility: number;
}

/** A jump, and the one that undoes it, if any. */
export interface Episode {
  readonly out: Jump;
  readonly back?: Jump;
}

/** On a split's ex-date a jump is likelier to be a fault, so fewer standard deviations are enough. */
const SPLIT_DEVIATIONS = 4;
/** A fivefold change counts as a jump however volatile the instrument is. */
const ALWAYS_A_JUMP = Math.log(5);

function jumpAt(history: History, row: number): Jump | undefined {
  const [before, close] = [history.price(row - 1), history.price(row)];
  if (distance(close, before) < LEAST_MOVE || !history.isNear(row, row - 1)) return undefined;
  const isToday = ({ exDate }: { exDate: string }): boolean =>
    history.date(row - 1) < exDate && exDate <= history.date(row);
  const paid = history.dividends.filter(isToday).reduce((sum, each) => sum + history.amount(each), 0);
  const withCash = distance(close + paid, before) < distance(close, before) ? close + paid : close;
  const step = Math.log(withCash / before);
  const volatility = history.usualMove(row);
  const deviations = history.splits.some(isToday) ? SPLIT_DEVIATIONS : LEAST_DEVIATIONS;
  const least = Math.min(Math.max(LEAST_MOVE, deviations * volatility), ALWAYS_A_JUMP);
  return Math.abs(step) >= least ? { row, step, volatility } : undefined;
}

/** Whether a jump has a given size, give or take an ordinary day's move. */
export function hasSize({ step, volatility }: Omit<Jump, 'row'>, size: number): boolean {
  const slack = Math.min(Math.max(3 * volatility, 0.04 * size), 0.25 * size);
  return Math.abs(Math.abs(step) - size) <= slack;
}

function undoes(history: History, out: Jump, back: Jump): boolean {
  if (out.step * back.step > 0 || !hasSize(back, Math.abs(out.step))) return false;
  if (history.daysBetween(out.row, back.row) > EPISODE_DAYS) return false;
  // If the bars between the jumps have volume and those on either side have none, the outer ones are mere quotes, and
  // no evidence against the inner ones.
  const wasTraded = history.bars.volume.subarray(out.row, back.row).some((volume) => volume > 0);
  return !wasTraded || history.volume(out.row - 1) > 0 || history.volume(back.row) > 0;
}

/** Pairs the closest jumps first, so that two spikes are not taken for one dip between them. */
export function episodes(history: History): Episode[] {
  const jumps: Jump[] = [];
  for (let row = 1; row < history.bars.length; row++) {
    const jump = jumpAt(history, row);
    if (jump) jumps.push(jump);
  }
  const pairs = jumps
    .flatMap((out, position) => {
      const back = jumps[position + 1];
      return back && undoes(history, out, back) ? [{ out, back }] : [];
    })
    .sort((a, b) => a.back.row - a.out.row - (b.back.row - b.out.row));
  const unpaired = new Set(jumps);
  const found: Episode[] = [];
  for (const { out, back } of pairs) {
    if (!unpaired.has(out) || !unpaired.has(back)) continue;
    found.push({ out, back });
    unpaired.delete(out);
    unpaired.delete(back);
  }
  return [...found, ...[...unpaired].map((out) => ({ out }))];
}
