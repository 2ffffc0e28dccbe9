// Decides what replies can vouch for. A day enters the ledger only if a healthy reply spoke for it.

import { addDays, type IsoDate, later } from '../market/dates.js';
import {
  ALL_TIME,
  clip,
  type DateRange,
  type DateRanges,
  day,
  includes,
  intersect,
  subtract,
  union,
} from '../market/ranges.js';
import type { BarReply, UnreadableRow } from '../providers/provider.js';
import { ProviderError } from '../providers/provider-error.js';
import type { Coverage } from '../store/ledger.js';
import type { Harvest } from './harvest.js';
import type { Horizon } from './horizon.js';
import type { Target } from './survey.js';
import { validateBar } from './validate.js';

export interface Answer<Reply> {
  readonly range: DateRange;
  /** A position in the harvest's list of fetches. */
  readonly fetch: number;
  readonly reply: Reply | ProviderError;
}

/** Days that a reply did not speak for. */
export interface Shortfall {
  readonly days: DateRanges;
  readonly reason: string;
  /** `silent` is an empty reply, and `unpublished` one that stops short of the newest session. */
  readonly kind: 'failed' | 'silent' | 'unpublished';
}

export interface Verdict {
  readonly answered: DateRanges;
  readonly shortfalls: readonly Shortfall[];
}

function latestDate(reply: BarReply): IsoDate | undefined {
  let latest: IsoDate | undefined;
  for (const rows of reply.bars.values())
    for (const { date } of rows) if (!latest || date > latest) latest = date;
  return latest;
}

function shortfallsOf({ range, reply }: Answer<BarReply>, horizon: Horizon, anyDay: boolean): Shortfall[] {
  if (reply instanceof ProviderError) {
    return [
      { days: [range], reason: reply.message, kind: reply.kind === 'unpublished' ? 'unpublished' : 'failed' },
    ];
  }
  if (reply.confirmedEmpty) return [];
  const latest = latestDate(reply);
  const shortfalls: Shortfall[] = [];
  if (!latest)
    shortfalls.push({ days: clip([range], horizon.settled), reason: 'returned no bars', kind: 'silent' });
  if (reply.startsAt) {
    const days = clip([range], { from: ALL_TIME.from, to: addDays(reply.startsAt, -1) });
    shortfalls.push({
      days,
      reason: `has nothing before ${reply.startsAt}, where its plan seems to end`,
      kind: 'failed',
    });
  }
  // Without a calendar there is no telling a late bar from a closed day. Open days are read again anyway.
  if (!anyDay) {
    const from = latest ? later(horizon.open.from, addDays(latest, 1)) : horizon.open.from;
    const days = horizon.calendar.trim(clip([range], { from, to: ALL_TIME.to }));
    shortfalls.push({ days, reason: `has not published ${days[0]?.from} yet`, kind: 'unpublished' });
  }
  return shortfalls.filter(({ days }) => days.length > 0);
}

/** Which days some answers to the same question speak for. */
export function judgeAnswers(
  answers: readonly Answer<BarReply>[],
  horizon: Horizon,
  anyDay: boolean,
): Verdict {
  const shortfalls = answers.flatMap((answer) => shortfallsOf(answer, horizon, anyDay));
  const asked = union(answers.map(({ range }) => horizon.calendar.pad(range)));
  return { answered: subtract(asked, union(...shortfalls.map(({ days }) => days))), shortfalls };
}

/** Whether these days lie beyond a point where the source has already shown the instrument's bars to end. */
function isKnownQuiet(coverage: Coverage | undefined, days: DateRanges, { calendar }: Horizon): boolean {
  if (!coverage?.firstBar || !coverage.lastBar) return false;
  const { firstBar, lastBar, fetched } = coverage;
  return days.every(
    ({ from, to }) =>
      (from > lastBar && includes(fetched, calendar.next(lastBar))) ||
      (to < firstBar && includes(fetched, calendar.previous(firstBar))),
  );
}

/** Days with an unusable row, and what was wrong with the first. */
interface Doubt {
  readonly days: DateRange[];
  readonly reason: string;
}

/** Validates the rows that the targets want, and enters the days that they have earned in the harvest. */
export function gatherBars(
  harvest: Harvest,
  targets: readonly Target[],
  answers: readonly Answer<BarReply>[],
  verdict: Verdict,
  coverageOf: (target: Target) => Coverage | undefined,
): void {
  const replies = answers.flatMap(({ fetch, reply }) =>
    reply instanceof ProviderError ? [] : [{ fetch, reply }],
  );
  const nameless = replies.flatMap(({ fetch, reply }) =>
    reply.unreadable.filter(({ ticker }) => ticker === null).map((row) => ({ fetch, row })),
  );
  for (const { fetch, row } of nameless) reject(harvest, fetch, null, row);

  for (const target of targets) {
    const { instrument, span, missing } = target;
    const horizon = harvest.horizons[instrument.calendar];
    const harvested = harvest.of(instrument);
    let doubt: Doubt | undefined;
    const distrust = (days: DateRanges, reason: string): void => {
      doubt ??= { days: [], reason };
      doubt.days.push(...days);
    };

    for (const { fetch, row } of nameless) {
      const days = row.date
        ? [day(row.date)]
        : answers.filter((each) => each.fetch === fetch).map(({ range }) => range);
      if (coverageOf(target)?.carried) distrust(days, `sent a row with no readable ticker: ${row.reason}`);
    }
    for (const { fetch, reply } of replies) {
      for (const raw of reply.bars.get(span.ticker) ?? []) {
        if (!includes(missing, raw.date)) continue;
        const bar = validateBar(raw);
        if (typeof bar !== 'string') harvested.add(bar, fetch);
        else {
          reject(harvest, fetch, target, { ticker: span.ticker, date: raw.date, reason: bar, row: raw });
          distrust([day(raw.date)], `sent an unusable bar for ${raw.date} (${bar}), which is in quarantine`);
        }
      }
      for (const row of reply.unreadable) {
        if (row.ticker !== span.ticker) continue;
        reject(harvest, fetch, target, row);
        distrust(
          row.date ? [day(row.date)] : missing,
          `sent an unreadable row (${row.reason}), which is in quarantine`,
        );
      }
      const refusal = reply.refused?.get(span.ticker);
      if (refusal) distrust(missing, refusal);
      if (reply.confirmedEmpty) harvested.acknowledged = true;
      const profile = reply.profiles?.get(span.ticker);
      if (profile) harvest.profiles.set(instrument.id, profile);
    }

    let earned = intersect(missing, verdict.answered);
    if (doubt) {
      const delivered = union(harvested.bars.map(({ date }) => day(date)));
      const lost = horizon.calendar.trim(subtract(intersect(earned, union(doubt.days)), delivered));
      harvested.fail(lost, doubt.reason);
      earned = subtract(earned, lost);
    }
    harvested.vouch(horizon.calendar.trim(earned));
    for (const { days, reason, kind } of verdict.shortfalls) {
      const affected = horizon.calendar.trim(intersect(missing, days));
      if (kind !== 'failed' && isKnownQuiet(coverageOf(target), affected, horizon)) harvested.vouch(affected);
      else harvested.fail(affected, reason);
    }
  }
}

export function reject(harvest: Harvest, fetch: number, target: Target | null, row: UnreadableRow): void {
  harvest.rejected.push({
    fetch,
    instrumentId: target?.instrument.id ?? null,
    symbol: row.ticker,
    dataset: row.kind ? 'actions' : harvest.dataset,
    session: row.date ?? null,
    reason: row.reason,
    row: row.row,
  });
}
