import { count } from '../../base/words.js';
import { firstRowFrom } from '../../market/bar-columns.js';
import { dateOfDay, dayNumber, daysBetween, type IsoDate } from '../../market/dates.js';
import type { Suspicion } from '../../market/finding.js';
import { isFilledIn, LACKS_A_PRICE } from '../../market/partial-bar.js';
import { clip, type DateRange, day, includes } from '../../market/ranges.js';
import type { History } from './history.js';
import { percent } from './numbers.js';
import { type Run, runsOf, spanOf } from './runs.js';
import type { Subject } from './subject.js';

/** A source that covers this many sessions without a bar is describing a suspension or a delisting. */
const ABSENCE_SESSIONS = 60;
/** How far a readable action may be dated from the unreadable one that it replaces. */
const REPLACEMENT_DAYS = 3;

interface Hole {
  readonly date: IsoDate;
  readonly position: number;
  readonly wasAsked: boolean;
}

/** Why a run of sessions without bars is probably no fault of the data. Undefined if it may be one. */
function harmlessReason(run: Run<Hole>, { fetched }: Subject, history: History): string | undefined {
  if (!run.every(({ date }) => includes(fetched, date))) return undefined;
  if (run.length >= ABSENCE_SESSIONS) return 'it was probably suspended or off the exchange';
  const row = Math.min(history.firstRowFrom(run[0].date), history.bars.length - 1);
  // A fund has no volume at all, yet has a price every day, so it does not count as thinly traded.
  const isThin = row >= 0 && !history.isLiquid(row, 'around') && history.usualVolume(row, 'around') > 0;
  return isThin ? 'it is thinly traded, and probably had no trades' : undefined;
}

function sessionsWithoutBar({ bars, calendar }: Subject, { from, to }: DateRange): IsoDate[] {
  const sessions: IsoDate[] = [];
  const [first, last] = [dayNumber(from), dayNumber(to)];
  for (let each = first, row = firstRowFrom(bars, first); each <= last; each++) {
    if (row < bars.length && bars.day[row] === each) row++;
    else if (calendar.isSession(dateOfDay(each))) sessions.push(dateOfDay(each));
  }
  return sessions;
}

/** Sessions of the instrument's life that have no bar. */
export function gaps(subject: Subject, history: History, maxMissing: number): Suspicion[] {
  if (subject.calendarName === 'ANY') return [];
  const { calendar, life, window, fetched, failed } = subject;
  const ranges = clip(life, window);
  const rejected = subject.rejects.filter(({ dataset }) => dataset === '1d');
  const explained = new Set([...subject.excluded, ...rejected.map(({ date }) => date)]);
  const lacking = new Set(
    ranges.flatMap((range) => sessionsWithoutBar(subject, range)).filter((date) => !explained.has(date)),
  );
  // Listing every session is slow, and most histories have no gap.
  if (lacking.size === 0) return [];
  const sessions = ranges.flatMap((range) => calendar.sessions(range));
  const holes: Hole[] = [];
  sessions.forEach((date, position) => {
    if (lacking.has(date))
      holes.push({ date, position, wasAsked: includes(fetched, date) || includes(failed, date) });
  });

  const runs = runsOf(holes, (a, b) => b.position === a.position + 1 && a.wasAsked === b.wasAsked).map(
    (run) => ({ run, reason: harmlessReason(run, subject, history) }),
  );
  const missing = runs.flatMap(({ run, reason }) => (run[0].wasAsked && !reason ? run : []));
  const share = missing.length / (sessions.length - holes.length + missing.length);
  return runs.map(({ run, reason }): Suspicion => {
    const size = count(run.length, 'session');
    const base = { ...spanOf(run), source: null, evidence: { sessions: run.length } };
    if (!run[0].wasAsked) {
      return { ...base, check: 'not_fetched', severity: 'info', message: `No source was asked for ${size}.` };
    }
    if (reason) {
      return {
        ...base,
        check: 'missing_sessions',
        severity: 'info',
        message: `No bar for ${size}: ${reason}.`,
      };
    }
    return {
      ...base,
      check: 'missing_sessions',
      severity: share > maxMissing ? 'critical' : 'warning',
      message: `No bar for ${size}; ${percent(share)} of its history is missing.`,
      evidence: { sessions: run.length, missingShare: share },
    };
  });
}

/** Bars that are served with an open, high or low that was filled in. */
function filledBars({ rejects }: Subject, history: History): Suspicion[] {
  return rejects.flatMap(({ dataset, date, source, reason }): Suspicion[] => {
    const bar = history.barOn(date);
    const field = LACKS_A_PRICE.exec(reason)?.[1];
    if (dataset !== '1d' || !field || bar?.source !== source) return [];
    if (!isFilledIn(bar, { ...bar, [field]: null })) return [];
    const message = `The bar from ${source} lacks a price (${reason}). Its close is kept, and the rest is filled in.`;
    return [
      {
        ...day(date),
        check: 'unusable_row',
        severity: 'warning',
        source,
        message,
        evidence: { dataset, reason },
      },
    ];
  });
}

/** Quarantined rows that nothing has replaced. */
export function unusableRows(subject: Subject, history: History): Suspicion[] {
  const { rejects, reports, actionCoverage, excluded, calendar } = subject;
  const lost = rejects
    .filter(({ dataset, date, source }) =>
      dataset === '1d'
        ? calendar.isSession(date) && !history.barOn(date) && !excluded.includes(date)
        : !includes(actionCoverage.get(source) ?? [], date) &&
          !reports.some(({ exDate }) => Math.abs(daysBetween(exDate, date)) <= REPLACEMENT_DAYS),
    )
    .map(
      ({ dataset, date, source, reason }): Suspicion => ({
        ...day(date),
        check: 'unusable_row',
        severity: 'warning',
        source,
        message: `The ${dataset === '1d' ? 'bar' : 'split or dividend'} from ${source} is unusable (${reason}), and nothing replaces it.`,
        evidence: { dataset, reason },
      }),
    );
  return [...lost, ...filledBars(subject, history)];
}
