import { count } from '../../base/words.js';
import type { SourcedBar } from '../../market/bar-columns.js';
import { daysBetween } from '../../market/dates.js';
import type { Suspicion } from '../../market/finding.js';
import { EPISODE_DAYS } from './context.js';
import type { History } from './history.js';
import { distance, median, tickShare } from './numbers.js';

const LEAST_SESSIONS = 5;
/** A price that usually moves fewer ticks a day than this can stand still by chance. */
const LIVELY_TICKS = 3;

interface Stretch {
  readonly at: number;
  readonly first: SourcedBar;
  readonly last: SourcedBar;
  readonly length: number;
}

/** Long runs of alike bars that follow others. Each is cut off after an episode, to bound what it depends on. */
function stretches(history: History, alike: (a: SourcedBar, b: SourcedBar) => boolean): Stretch[] {
  const { bars } = history;
  const found: Stretch[] = [];
  for (let at = 0, end = 1; at < bars.length; at = end++) {
    const first = history.bar(at);
    while (end < bars.length && alike(first, history.bar(end))) end++;
    if (end - at < LEAST_SESSIONS || !history.isNear(at, at - 1)) continue;
    const { length } = bars
      .slice(at, end)
      .filter(({ date }) => daysBetween(first.date, date) <= EPISODE_DAYS);
    if (length >= LEAST_SESSIONS) found.push({ at, first, last: history.bar(at + length - 1), length });
  }
  return found;
}

function isLively(history: History, at: number): boolean {
  const moves = history
    .neighbours(at, 'before')
    .map((other) => distance(history.price(other), history.price(other + 1)));
  return median(moves) >= LIVELY_TICKS * tickShare(history.bar(at).close);
}

export function frozenPrices(history: History): Suspicion[] {
  return stretches(history, (a, b) => a.close === b.close)
    .filter(({ at }) => isLively(history, at))
    .map(({ at, first, last, length }) => ({
      from: first.date,
      to: last.date,
      check: 'frozen_price',
      severity: history.isLiquid(at, 'before') ? 'warning' : 'info',
      source: last.source,
      message: `The close stays at ${first.close} for ${count(length, 'session')}, though it usually moves.`,
      evidence: { close: first.close, sessions: length },
    }));
}

export function zeroVolumes(history: History): Suspicion[] {
  return stretches(history, (a, b) => a.volume === 0 && b.volume === 0)
    .filter(({ at }) => history.usualVolume(at, 'before') > 0)
    .map(({ at, first, last, length }) => ({
      from: first.date,
      to: last.date,
      check: 'zero_volume',
      severity: history.isLiquid(at, 'before') ? 'warning' : 'info',
      source: last.source,
      message: `The volume is zero for ${count(length, 'session')}, though it usually trades.`,
      evidence: { sessions: length },
    }));
}
