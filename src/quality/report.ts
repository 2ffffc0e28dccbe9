import { groupBy } from '../base/group.js';
import { findHoles, type Hole, type Want } from '../ingest/plan/holes.js';
import type { Calendar, NyseCalendar } from '../market/calendar.js';
import { addDays, type IsoDate, weekday } from '../market/dates.js';
import type { Finding } from '../market/finding.js';
import type { Instrument } from '../market/instrument.js';
import { clip, type DateRange, union } from '../market/ranges.js';
import { type HistoryStats, historyStats, uncheckedAmong } from '../store/bars/history-stats.js';
import type { Db } from '../store/database.js';
import { readFindings } from '../store/quality/findings.js';
import { loadCalendars } from '../store/symbols/closures.js';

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
  /** The sessions of its wanted history whose bars or corporate actions no source has delivered. */
  readonly unfetched: number;
  /** Open findings. */
  readonly critical: number;
  readonly warnings: number;
  /** Whether a check has seen the data as it stands. */
  readonly checked: boolean;
}

const BARS_PER_TOLERATED_WARNING = 1000;

export function gradeOf(
  { bars, coverage, critical, warnings, unfetched }: Omit<Scorecard, 'grade'>,
  maxMissing: number,
): Grade {
  if (bars === 0 || critical > 1) return 'F';
  if (critical === 1 || unfetched > maxMissing * bars) return 'D';
  if (
    unfetched > 0 ||
    (coverage ?? 1) < 1 - maxMissing ||
    warnings > Math.ceil(bars / BARS_PER_TOLERATED_WARNING)
  )
    return 'C';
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

function holesWithin(holes: readonly Hole[], range: DateRange): Hole[] {
  return holes
    .map((hole) => ({ ...hole, bars: clip(hole.bars, range), actions: clip(hole.actions, range) }))
    .filter(({ bars, actions }) => bars.length + actions.length > 0);
}

function sessionsIn(holes: readonly Hole[], calendar: Calendar): number {
  const days = union(...holes.flatMap(({ bars, actions }) => [bars, actions]));
  return days.reduce((sum, range) => sum + calendar.sessions(range).length, 0);
}

/** A grade for each instrument over a range, the findings there that are not resolved, and the holes there. */
export async function qualityReport(
  db: Db,
  instruments: readonly Instrument[],
  range: DateRange,
  maxMissing: number,
  wanted?: { readonly wants: readonly Want[]; readonly now: number },
): Promise<{ symbols: Scorecard[]; findings: Finding[]; holes: Hole[] }> {
  const instrumentIds = instruments.map(({ id }) => id);
  const [calendars, stats, unchecked, findings] = await Promise.all([
    loadCalendars(db),
    historyStats(db, instrumentIds, range),
    uncheckedAmong(db, instrumentIds, range),
    readFindings(db, { instrumentIds, range, statuses: ['open', 'acknowledged'] }),
  ]);
  const holes = holesWithin(
    wanted ? await findHoles(db, wanted.wants, wanted.now, { ids: instrumentIds }) : [],
    range,
  );
  const holesOf = groupBy(holes, ({ instrument }) => instrument?.id);
  const open = new Map<string, number>();
  for (const { instrumentId, severity, status } of findings) {
    if (status === 'open')
      open.set(`${instrumentId} ${severity}`, (open.get(`${instrumentId} ${severity}`) ?? 0) + 1);
  }
  const symbols = instruments.map(({ id, symbol, calendar }): Scorecard => {
    const history = stats.get(id);
    const gaps = history ? gapsIn(history, calendar === 'XNYS' ? calendars.XNYS : undefined) : [];
    const bars = history?.bars ?? 0;
    const card = {
      id,
      symbol,
      bars,
      firstBar: history?.from ?? null,
      lastBar: history?.to ?? null,
      coverage: calendar === 'XNYS' && history ? bars / gaps.reduce((sum, gap) => sum + gap, bars) : null,
      longestGap: gaps.reduce((most, gap) => Math.max(most, gap), 0),
      unfetched: sessionsIn(holesOf.get(id) ?? [], calendars[calendar]),
      critical: open.get(`${id} critical`) ?? 0,
      warnings: open.get(`${id} warning`) ?? 0,
      checked: !unchecked.has(id),
    };
    return { ...card, grade: gradeOf(card, maxMissing) };
  });
  return { symbols, findings, holes };
}
