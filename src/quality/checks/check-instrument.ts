import type { Check, InspectionSettings, Suspicion } from '../../market/finding.js';
import { overlaps } from '../../market/ranges.js';
import type { MarketDay } from '../../store/quality/inspection.js';
import { actionDisagreements } from './action-disagreement.js';
import { findAnomalies } from './anomalies.js';
import { type Anomaly, isMarketWide } from './anomaly.js';
import { condense } from './condense.js';
import { eventDoubts } from './event-doubts.js';
import { gaps, unusableRows } from './gaps.js';
import { History } from './history.js';
import { outsideRange } from './outside-range.js';
import { priceDisagreements } from './price-disagreement.js';
import { crossCheck } from './shared-sessions.js';
import { frozenPrices, zeroVolumes } from './standstill.js';
import type { Subject } from './subject.js';

const NOT_OF_PRICES: readonly Check[] = [
  'zero_volume',
  'volume_spike',
  'implausible_dividend',
  'duplicate_dividend',
];

function faultsOf(history: History, anomalies: readonly Suspicion[]): Suspicion[] {
  const named = new Set(anomalies.filter(({ evidence }) => evidence.field).map(({ from }) => from));
  const outside = outsideRange(history).filter(({ from }) => !named.has(from));
  return [...anomalies, ...outside, ...frozenPrices(history), ...zeroVolumes(history)];
}

function ofPrices(faults: readonly Suspicion[]): Suspicion[] {
  return faults.filter(({ check, severity }) => severity !== 'info' && !NOT_OF_PRICES.includes(check));
}

/** Every check of one instrument, given its anomalies and what the market did on their days. */
export function checkInstrument(
  subject: Subject,
  anomalies: readonly Anomaly[],
  market: readonly MarketDay[],
  settings: InspectionSettings,
): Suspicion[] {
  const history = new History(subject.bars, subject.actions);
  const marketOn = (day: string): MarketDay | undefined =>
    market.find(({ calendar, date }) => date === day && calendar === subject.calendarName);
  const unexplained = anomalies
    .filter((anomaly) => !isMarketWide(anomaly, marketOn(anomaly.from)))
    .map(({ swing: _, ...suspicion }) => suspicion);
  const faults = faultsOf(history, unexplained).map((fault) => crossCheck(fault, subject));
  const doubts = eventDoubts(subject).filter(
    (doubt) => !faults.some((fault) => fault.check === doubt.check && overlaps(fault, doubt)),
  );
  const checkPrices = (bars: Subject['bars']): Suspicion[] =>
    ofPrices(faultsOf(new History(bars, subject.actions), findAnomalies(bars, subject)));
  return condense(
    [
      ...gaps(subject, history, settings.maxMissing),
      ...unusableRows(subject, history),
      ...faults,
      ...doubts,
      ...priceDisagreements(subject.feeds, ofPrices(faults), checkPrices),
      ...actionDisagreements(subject),
    ],
    subject.calendar,
  );
}
