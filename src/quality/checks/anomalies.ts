import { overlaps } from '../../market/ranges.js';
import type { Anomaly } from './anomaly.js';
import { doubtfulDividends } from './dividends.js';
import { History } from './history.js';
import { levelShifts } from './levels.js';
import type { Subject } from './subject.js';
import { badTicks } from './ticks.js';
import { volumeSpikes } from './volume-spikes.js';

/** The anomalies of one series. Where several checks see one fault, only the one that explains most reports it. */
export function findAnomalies(bars: Subject['bars'], { actions }: Pick<Subject, 'actions'>): Anomaly[] {
  const history = new History(bars, actions);
  const ticks = badTicks(history);
  // One bad close also looks like a jump and its reversal. It is reported as the bad tick.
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
