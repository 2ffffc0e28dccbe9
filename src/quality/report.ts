import type { NyseCalendar } from '../market/calendar.js';
import { addDays, type IsoDate, weekday } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import type { DateRange } from '../market/ranges.js';
import { loadCalendars } from '../store/closures.js';
import type { Db } from '../store/database.js';
import { readFindings } from '../store/findings.js';
import { type HistoryStats, historyStats, uncheckedAmong } from '../store/history-stats.js';
import type { Finding } from './suspicion.js';

export const GRADES = ['A', 'B', 'C', 'D', 'F'] as const;
export type Grade = (typeof GRADES)[number];

export interface Scorecard {
  readonly id: number;
  readonly symbol: string;
  readonly grade: Grade;
  readonly bars: number;
  readonly firstBar: IsoDate | null;
  readonly lastBar: IsoDate | null;
  /** The share of sessions from its first bar to its last that have one. Null without a calendar. */
  readonly coverage: number | null;
  /** In sessions or, without a calendar, in weekdays. */
  readonly longestGap: number;
  /** Open findings. */
  readonly critical: number;
  readonly warnings: number;
  /** Whether a check has seen the data as it stands. */
  readonly checked: boolean;
}

const BARS_PER_TOLERATED_WARNING = 1000;

export function gradeOf(
  { bars, coverage, critical, warnings }: Omit<Scorecard, 'grade'>,
  maxMissing: number,
): Grade {
  if (bars === 0 || critical > 1) return 'F';
  if (critical === 1) return 'D';
  if ((coverage ?? 1) < 1 - maxMissing || warnings > Math.ceil(bars / BARS_PER_TOLERATED_WARNING)) return 'C';
  return warnings > 0 ? 'B' : 'A';
}

function gapsIn({ breaks }: HistoryStats, calendar: NyseCalendar | undefined): number[] {
  return breaks.map(([before, after]) => {
    const between = { from: addDays(before, 1), to: addDays(after, -1) };
    if (calendar) return calendar.sessions(between).length;
    let weekdays = 0;
    for (let date = between.from; date <= between.to; date = addDays(date, 1))
      weekdays += Number(weekday(date) % 6 !== 0);
    return weekdays;
  });
}

/** A grade for each instrument over a range, and the findings there that are not resolved. */
export async function qualityReport(
  db: Db,
  instruments: readonly Instrument[],
  range: DateRange,
  maxMissing: number,
): Promise<{ symbols: Scorecard[]; findings: Finding[] }> {
  const instrumentIds = instruments.map(({ id }) => id);
  const [{ XNYS }, stats, unchecked, findings] = await Promise.all([
    loadCalendars(db),
    historyStats(db, instrumentIds, range),
    uncheckedAmong(db, instrumentIds, range),
    readFindings(db, { instrumentIds, range, statuses: ['open', 'acknowledged'] }),
  ]);
  const open = new Map<string, number>();
  for (const { instrumentId, severity, status } of findings) {
    if (status === 'open')
      open.set(`${instrumentId} ${severity}`, (open.get(`${instrumentId} ${severity}`) ?? 0) + 1);
  }
  const symbols = instruments.map(({ id, symbol, calendar }): Scorecard => {
    const history = stats.get(id);
    const gaps = history ? gapsIn(history, calendar === 'XNYS' ? XNYS : undefined) : [];
    const bars = history?.bars ?? 0;
    const card = {
      id,
      symbol,
      bars,
      firstBar: history?.from ?? null,
      lastBar: history?.to ?? null,
      coverage: calendar === 'XNYS' && history ? bars / gaps.reduce((sum, gap) => sum + gap, bars) : null,
      longestGap: gaps.reduce((most, gap) => Math.max(most, gap), 0),
      critical: open.get(`${id} critical`) ?? 0,
      warnings: open.get(`${id} warning`) ?? 0,
      checked: !unchecked.has(id),
    };
    return { ...card, grade: gradeOf(card, maxMissing) };
  });
  return { symbols, findings };
}
