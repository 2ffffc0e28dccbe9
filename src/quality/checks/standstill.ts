import { count } from '../../base/words.js';
import type { SourcedBar } from '../../market/bar-columns.js';
import type { Suspicion } from '../../market/finding.js';
import { EPISODE_DAYS } from './context.js';
import type { History } from './history.js';
import { distance, median, tickShare } from './numbers.js';

const LEAST_SESSIONS = 5;
/** A price that usually moves fewer ticks a day than this can stand still by chance. */
const LEAST_USUAL_TICKS = 3;

interface Stretch {
  readonly row: number;
  readonly first: SourcedBar;
  readonly last: SourcedBar;
  readonly length: number;
}

/**
 * Long runs of alike bars that have a bar shortly before them. A run is cut off after `EPISODE_DAYS`, so that its
 * finding depends on a limited number of days.
 */
function stretches(history: History, alike: (row: number, other: number) => boolean): Stretch[] {
  const { bars } = history;
  const found: Stretch[] = [];
  for (let row = 0, end = 1; row < bars.length; row = end++) {
    while (end < bars.length && alike(row, end)) end++;
    if (end - row < LEAST_SESSIONS || !history.isNear(row, row - 1)) continue;
    let length = end - row;
    while (history.daysBetween(row, row + length - 1) > EPISODE_DAYS) length--;
    if (length >= LEAST_SESSIONS)
      found.push({ row, first: history.bar(row), last: history.bar(row + length - 1), length });
  }
  return found;
}

function usuallyMoves(history: History, row: number): boolean {
  const moves = history
    .neighbours(row, 'before')
    .map((other) => distance(history.price(other), history.price(other + 1)));
  return median(moves) >= LEAST_USUAL_TICKS * tickShare(history.traded(row, 'close'));
}

export function frozenPrices(history: History): Suspicion[] {
  const { close } = history.bars;
  return stretches(history, (a, b) => close[a] === close[b])
    .filter(({ row }) => usuallyMoves(history, row))
    .map(({ row, first, last, length }) => ({
      from: first.date,
      to: last.date,
      check: 'frozen_price',
      severity: history.isLiquid(row, 'before') ? 'warning' : 'info',
      source: last.source,
      message: `The close stays at ${first.close} for ${count(length, 'session')}, though it usually moves.`,
      evidence: { close: first.close, sessions: length },
    }));
}

export function zeroVolumes(history: History): Suspicion[] {
  const { volume } = history.bars;
  return stretches(history, (a, b) => volume[a] === 0 && volume[b] === 0)
    .filter(({ row }) => history.usualVolume(row, 'before') > 0)
    .map(({ row, first, last, length }) => ({
      from: first.date,
      to: last.date,
      check: 'zero_volume',
      severity: history.isLiquid(row, 'before') ? 'warning' : 'info',
      source: last.source,
      message: `The volume is zero for ${count(length, 'session')}, though it usually trades.`,
      evidence: { sessions: length },
    }));
}
