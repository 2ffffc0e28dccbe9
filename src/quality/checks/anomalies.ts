import { overlaps } from '../../market/ranges.js';
import type { Anomaly } from './anomaly.js';
import { doubtfulDividends } from './dividends.js';
import { History } from './history.js';
import { levelShifts } from './levels.js';
import type { Subject } from './subject.js';
import { badTicks } from './ticks.js';
import { volumeSpikes } from './volume-spikes.js';

/** What is out of character in one series. A fault is named once, by the check that explains most. */
export function findAnomalies(bars: Subject['bars'], { actions }: Pick<Subject, 'actions'>): Anomaly[] {
  const history = new History(bars, actions);
  const ticks = badTicks(history);
  // A stray close is also a jump out and back.
  const shifts = levelShifts(history).filter(
    ({ from, to }) => from !== to || !ticks.some((tick) => tick.from === from),
  );
  const others = [...ticks, ...volumeSpikes(history), ...doubtfulDividends(history)];
  return [
    ...shifts,
    ...others.filter(
      (each) => each.check === 'duplicate_dividend' || !shifts.some((shift) => overlaps(shift, each)),
    ),
  ];
}
