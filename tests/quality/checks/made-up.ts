import type { SourcedBar } from '../../../src/market/bar-columns.js';
import { createCalendars } from '../../../src/market/calendar.js';
import type { Report } from '../../../src/market/corporate-action.js';
import { ALL_TIME } from '../../../src/market/ranges.js';
import { findAnomalies } from '../../../src/quality/checks/anomalies.js';
import { checkInstrument } from '../../../src/quality/checks/check-instrument.js';
import { bestOf } from '../../../src/quality/checks/feeds.js';
import type { Subject } from '../../../src/quality/checks/subject.js';
import type { MarketDay } from '../../../src/store/quality/inspection.js';
import { toColumns } from '../../support/bars.js';

export const CALENDARS = createCalendars();
export const YEAR = { from: '2024-01-02', to: '2024-12-31' };
export const DAY = '2024-06-12';

/** A year of a liquid stock near 50, which moves about 1% a day. */
export function quiet(source = 'polygon'): SourcedBar[] {
  const price = (at: number) => 50 + 0.5 * Math.sin(at * 2.3);
  return CALENDARS.XNYS.sessions(YEAR).map((date, at) => {
    const [open, close] = [price(at - 1), price(at)];
    const [high, low] = [Math.max(open, close) + 0.1, Math.min(open, close) - 0.1];
    return { date, time: null, open, high, low, close, volume: 1e6, source };
  });
}

type Change = (bar: SourcedBar) => Partial<SourcedBar>;

export function edit(bars: SourcedBar[], change: Change, from = DAY, to = from): SourcedBar[] {
  return bars.map((bar) => (from <= bar.date && bar.date <= to ? { ...bar, ...change(bar) } : bar));
}

export const times =
  (factor: number, volume = 1): Change =>
  (bar) => ({
    open: bar.open * factor,
    high: bar.high * factor,
    low: bar.low * factor,
    close: bar.close * factor,
    volume: bar.volume * volume,
  });

export function action(kind: Report['kind'], value: number, exDate = DAY, source = 'polygon'): Report {
  return { kind, value, exDate, source, currency: null };
}

export function check(bySource: SourcedBar[][], known: Partial<Subject> = {}, market: MarketDay[] = []) {
  const feeds = bySource.map((bars) => ({ ...toColumns(bars), source: bars[0]?.source ?? '' }));
  const subject: Subject = {
    id: 1,
    calendarName: 'XNYS',
    calendar: CALENDARS.XNYS,
    window: ALL_TIME,
    life: [YEAR],
    bars: bestOf(feeds),
    feeds,
    excluded: [],
    fetched: [YEAR],
    failed: [],
    actions: [],
    doubts: [],
    reports: [],
    actionCoverage: new Map(),
    rejects: [],
    ...known,
  };
  return checkInstrument(subject, findAnomalies(subject.bars, subject), market, {
    maxMissing: 0.05,
    anomalies: true,
  });
}
