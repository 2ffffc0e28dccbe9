// Decides what replies cover. A day enters the ledger only if a healthy reply spoke for it.

import { memoize } from '../../base/memo.js';
import { addDays, later } from '../../market/dates.js';
import {
  ALL_TIME,
  clip,
  type DateRanges,
  day,
  hull,
  includes,
  intersect,
  subtract,
  union,
} from '../../market/ranges.js';
import { ProviderError } from '../../providers/provider-error.js';
import type { Coverage } from '../../store/coverage/ledger.js';
import { NO_BARS } from '../../store/coverage/ledger.js';
import type { Horizon } from '../plan/horizon.js';
import type { Target } from '../plan/work-left.js';
import type { FetchedBatch } from './fetched-batch.js';
import type { Answer, ReplyExtent, TickerRows, ValidatedReplies } from './validated-replies.js';

/** Days that a reply did not speak for. */
export interface Shortfall {
  readonly days: DateRanges;
  readonly reason: string;
  /** `silent` is an empty reply, `unpublished` one that stops short of the newest session, `too-early` a refusal. */
  readonly kind: 'failed' | 'silent' | 'unpublished' | 'too-early';
}

export interface Verdict {
  readonly answered: DateRanges;
  readonly shortfalls: readonly Shortfall[];
}

function shortfallsOf({ range, reply }: Answer<ReplyExtent>, horizon: Horizon, anyDay: boolean): Shortfall[] {
  if (reply instanceof ProviderError) {
    return [
      { days: [range], reason: reply.message, kind: reply.kind === 'unpublished' ? 'too-early' : 'failed' },
    ];
  }
  if (reply.confirmedEmpty) return [];
  const { latest } = reply;
  const shortfalls: Shortfall[] = [];
  if (!latest) shortfalls.push({ days: clip([range], horizon.settled), reason: NO_BARS, kind: 'silent' });
  if (reply.startsAt) {
    const days = clip([range], { from: ALL_TIME.from, to: addDays(reply.startsAt, -1) });
    shortfalls.push({
      days,
      reason: `has nothing before ${reply.startsAt}, where its plan seems to end`,
      kind: 'failed',
    });
  }
  if (reply.endsAt) {
    const days = horizon.calendar.trim(clip([range], { from: addDays(reply.endsAt, 1), to: ALL_TIME.to }));
    shortfalls.push({ days, reason: `has not published ${days[0]?.from} yet`, kind: 'too-early' });
  }
  // Without a calendar there is no telling a late bar from a closed day. Open days are read again anyway.
  // Nor is a bar late if the ones before it are missing too: the symbol has stopped trading.
  const { calendar, open } = horizon;
  const hasStopped = latest !== undefined && calendar.next(calendar.next(latest)) < open.from;
  if (!anyDay && !hasStopped) {
    const from = latest ? later(open.from, addDays(latest, 1)) : open.from;
    const days = calendar.trim(clip([range], { from, to: ALL_TIME.to }));
    shortfalls.push({ days, reason: `has not published ${days[0]?.from} yet`, kind: 'unpublished' });
  }
  return shortfalls.filter(({ days }) => days.length > 0);
}

/** Which days some answers to the same question speak for. */
export function judgeAnswers(
  answers: readonly Answer<ReplyExtent>[],
  horizon: Horizon,
  anyDay: boolean,
): Verdict {
  const shortfalls = answers.flatMap((answer) => shortfallsOf(answer, horizon, anyDay));
  const asked = union(answers.map(({ range }) => horizon.calendar.pad(range)));
  return { answered: subtract(asked, union(...shortfalls.map(({ days }) => days))), shortfalls };
}

/**
 * Whether the instrument is known not to have traded on an exchange on these days, or they lie beyond a point
 * where the source has already shown its bars to end.
 */
function isKnownQuiet(coverage: Coverage | undefined, days: DateRanges, { calendar }: Horizon): boolean {
  if (coverage && subtract(days, coverage.swept).length === 0) return true;
  if (!coverage?.firstBar || !coverage.lastBar) return false;
  const { firstBar, lastBar, fetched } = coverage;
  // One session without a bar may be a halt.
  const answered = (...sessions: string[]): boolean =>
    sessions.every((session) => includes(fetched, session));
  return days.every(
    ({ from, to }) =>
      (from > lastBar && answered(calendar.next(lastBar), calendar.next(calendar.next(lastBar)))) ||
      (to < firstBar &&
        answered(calendar.previous(firstBar), calendar.previous(calendar.previous(firstBar)))),
  );
}

/** What is known of the targets and the source, beyond the replies. */
export interface Background {
  coverageOf(target: Target): Coverage | undefined;
  /** Whether the replies could lack a bar that the target had, because it traded over the counter. */
  mayOmit(target: Target): boolean;
  readonly fromFiles: boolean;
}

/** Of a break of over two weeks, one batch or another has so many sessions. */
const ABSENT_SESSIONS = 4;

const NO_OTC = 'has no bars of OTC stocks; those need Polygon or Yahoo';

/**
 * Gives each target its rows, and enters the days that it has earned in the batch. Returns the shortfalls that
 * cost some target a day.
 */
export function gatherBars(
  batch: FetchedBatch,
  targets: readonly Target[],
  replies: ValidatedReplies,
  verdict: Verdict,
  { coverageOf, mayOmit, fromFiles }: Background,
): Set<Shortfall> {
  const costly = new Set<Shortfall>();
  for (const row of replies.nameless) batch.reject(row.fetch, null, row);
  const confirmedEmpty = replies.answers.some(
    ({ reply }) => !(reply instanceof ProviderError) && reply.confirmedEmpty,
  );

  const answeredOf = memoize(({ calendar }: Horizon) =>
    memoize((missing: DateRanges) => calendar.trim(intersect(missing, verdict.answered))),
  );

  /** Quarantines a target's unusable rows, and enters as failed the days that they or a refusal cost it. */
  function enterLosses(
    { instrument, missing }: Target,
    { rejects = [], refusal }: Partial<TickerRows>,
    earned: DateRanges,
  ): DateRanges {
    const own = rejects.filter(({ days }) => clip(missing, days).length > 0);
    for (const row of own) batch.reject(row.fetch, instrument, row);
    const doubts = [
      ...(refusal ? [{ days: ALL_TIME, reason: refusal }] : []),
      // A row with no ticker could be anyone's that has none for that day.
      ...[...own, ...replies.nameless].map(({ days, reason }) => ({
        days,
        reason: `sent an unusable row (${reason}), which is in quarantine`,
      })),
    ];
    if (!doubts[0]) return [];
    const result = batch.of(instrument);
    const delivered = union(result.rows.map((row) => day(batch.bars.date(row))));
    const doubted = intersect(earned, union(doubts.map(({ days }) => days)));
    const lost = batch.horizons[instrument.calendar].calendar.trim(subtract(doubted, delivered));
    result.fail(lost, doubts[0].reason);
    return lost;
  }

  function enterShortfall(target: Target, shortfall: Shortfall): void {
    const { instrument, missing } = target;
    const { days, reason, kind } = shortfall;
    const horizon = batch.horizons[instrument.calendar];
    const affected = horizon.calendar.trim(intersect(missing, days));
    const isSilence = kind === 'silent' || kind === 'unpublished';
    if (affected.length === 0) return;
    if (isSilence && mayOmit(target)) batch.fail(instrument, affected, NO_OTC);
    else if (isSilence && isKnownQuiet(coverageOf(target), affected, horizon))
      batch.markCovered(instrument, affected);
    else {
      batch.fail(instrument, affected, reason);
      costly.add(shortfall);
    }
  }

  /** Of the days that were answered, those from a target's first row to its last, when it was on an exchange. */
  function whileListed({ instrument, span }: Target, answered: DateRanges): DateRanges {
    const { calendar } = batch.horizons[instrument.calendar];
    const result = batch.of(instrument);
    const listed = hull(replies.datesOf(span.ticker).map(day));
    const omitted = calendar.trim(subtract(answered, listed ? [listed] : []));
    if (fromFiles) result.markSwept(omitted);
    else result.fail(omitted, NO_OTC);
    return listed ? calendar.trim(clip(answered, listed)) : [];
  }

  const sessionsOf = memoize((days: DateRanges) =>
    days.flatMap((range) => batch.horizons.XNYS.calendar.sessions(range)),
  );

  /** Notes a ticker's long absences from the market's days, by which a review finds breaks without reading bars. */
  function markAbsences({ instrument, span }: Target, earned: DateRanges, rows: number): void {
    if (sessionsOf(earned).length - rows < ABSENT_SESSIONS) return;
    const { calendar } = batch.horizons.XNYS;
    const absent = calendar.trim(subtract(earned, union(replies.datesOf(span.ticker).map(day))));
    batch
      .of(instrument)
      .markSwept(absent.filter((range) => calendar.sessions(range).length >= ABSENT_SESSIONS));
  }

  targets.forEach((target) => {
    const { instrument, span, missing } = target;
    const horizon = batch.horizons[instrument.calendar];
    const result = batch.of(instrument);
    const received: Partial<TickerRows> = replies.byTicker.get(span.ticker) ?? {};
    result.keep(replies.within(received.rows ?? [], missing));
    if (confirmedEmpty) result.acknowledged = true;
    if (received.profile) batch.profiles.set(instrument.id, received.profile);

    const answered = answeredOf(horizon)(missing);
    const earned = mayOmit(target) ? whileListed(target, answered) : answered;
    if (replies.keepsAll && batch.dataset === '1d') markAbsences(target, earned, received.rows?.length ?? 0);
    const isDoubted = received.refusal || received.rejects?.length || replies.nameless.length;
    result.markCovered(
      isDoubted ? horizon.calendar.trim(subtract(earned, enterLosses(target, received, earned))) : earned,
    );
    for (const shortfall of verdict.shortfalls) enterShortfall(target, shortfall);
  });
  return costly;
}
