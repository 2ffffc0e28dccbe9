import { present } from '../base/errors.js';
import { groupBy } from '../base/group.js';
import { addDays, daysBetween, earlier, HOUR_MS, later, utcDate } from '../market/dates.js';
import type { Check, Finding } from '../market/finding.js';
import { isOfMinutes } from '../market/minutes.js';
import type { DateRange } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import type { ProviderControls } from '../providers/controls.js';
import type { Database } from '../store/database.js';
import { countRepair, readFindings } from '../store/quality/findings.js';
import { trackedIds } from '../store/symbols/tracking.js';
import type { QualityJob, Repair, RepairPlan } from './contract.js';

export interface RepairContext {
  readonly database: Database;
  readonly providers: ReadonlyMap<string, unknown>;
  readonly controls: ProviderControls;
  readonly now: () => number;
}

/** Hours to wait before each try. A source that has not mended a day in two days is not going to. */
const PAUSES = [0, 4, 44];
/** Limits the requests of one run, since each stretch of days costs a backfill from each source. */
const MAX_STRETCHES = 20;
const MAX_FINDINGS = 2000;
/**
 * In days. `margin` is fetched on each side of a finding, and findings up to `join` apart share a backfill. Daily
 * bars need a margin, since they are judged against their neighbours. Minutes get none, since each session adds to
 * the cost.
 */
const REACH = { '1d': { margin: 7, join: 60 }, '1m': { margin: 0, join: 7 } };
/** Either the minutes or the day's bar may be the one at fault. */
const OF_BOTH: readonly Check[] = ['minute_range', 'minute_volume'];

/** Fetching cannot change these: nobody asked for the days, or every source has the same trades. */
const BEYOND_FETCHING: readonly Check[] = ['not_fetched', 'volume_spike'];

function isDue({ check, evidence, repairs, repairedAt }: Finding, now: number): boolean {
  // Stale days that were never fetched are left to the daily run.
  if (BEYOND_FETCHING.includes(check) || (check === 'stale' && !evidence.answered)) return false;
  const pause = PAUSES[repairs];
  return pause !== undefined && now - (repairedAt?.getTime() ?? 0) >= pause * HOUR_MS;
}

interface Stretch extends DateRange {
  readonly timeframe: Timeframe;
  readonly findings: readonly Finding[];
}

/** Groups findings into stretches of days, so that neighbours and a market-wide fault share one backfill. */
function stretchesIn(timeframe: Timeframe, findings: readonly Finding[], now: number): Stretch[] {
  const { margin, join } = REACH[timeframe];
  const own: Omit<Stretch, 'timeframe'>[] = [];
  for (const finding of findings.toSorted(
    (a, b) => a.instrumentId - b.instrumentId || a.from.localeCompare(b.from),
  )) {
    const last = own.at(-1);
    if (
      last?.findings[0]?.instrumentId === finding.instrumentId &&
      daysBetween(last.to, finding.from) <= join
    )
      own[own.length - 1] = {
        ...last,
        to: later(finding.to, last.to),
        findings: [...last.findings, finding],
      };
    else own.push({ from: finding.from, to: finding.to, findings: [finding] });
  }
  return [...groupBy(own, ({ from, to }) => from + to).values()].map((alike) => {
    const { from, to } = present(alike[0]);
    return {
      timeframe,
      from: addDays(from, -margin),
      to: earlier(addDays(to, margin), utcDate(now)),
      findings: alike.flatMap((stretch) => stretch.findings),
    };
  });
}

function stretchesOf(findings: readonly Finding[], now: number): Stretch[] {
  const daily = findings.filter(
    (each) => !isOfMinutes(each) || OF_BOTH.includes(each.check) || each.evidence.lacksDaily,
  );
  return [...stretchesIn('1d', daily, now), ...stretchesIn('1m', findings.filter(isOfMinutes), now)];
}

/** Chooses the findings that this run tries to mend, the tracked and the critical first, and counts the try. */
export async function planRepairs(
  { database: { db }, providers, controls, now }: RepairContext,
  job: QualityJob,
): Promise<RepairPlan> {
  const sources: string[] = [];
  for (const name of providers.keys()) if ((await controls.limits(name)).isActive) sources.push(name);
  const instrumentIds = typeof job.scope === 'string' ? undefined : job.scope;
  const open =
    sources.length > 0
      ? await readFindings(db, {
          instrumentIds,
          range: job.range,
          statuses: ['open'],
          repairsBelow: PAUSES.length,
        })
      : [];
  const tracked = new Set(await trackedIds(db));
  const urgency = ({ findings }: Stretch): number =>
    2 * Number(findings.some(({ instrumentId }) => tracked.has(instrumentId))) +
    Number(findings.some(({ severity }) => severity === 'critical')) -
    4 * Number(findings.every(({ severity }) => severity === 'info'));
  const chosen = stretchesOf(
    open.filter((finding) => isDue(finding, now())),
    now(),
  )
    .sort((a, b) => urgency(b) - urgency(a) || b.to.localeCompare(a.to))
    .slice(0, MAX_STRETCHES)
    .flatMap(({ findings }) => findings)
    .slice(0, MAX_FINDINGS);
  const findingIds = [...new Set(chosen.map(({ id }) => id))];
  await countRepair(db, findingIds, now());
  return { findingIds, instrumentIds: [...new Set(chosen.map(({ instrumentId }) => instrumentId))], sources };
}

/** The backfills for those of the findings that are still open. */
export async function repairsFor(
  { database, now }: RepairContext,
  findingIds: readonly number[],
): Promise<Repair[]> {
  const open = await readFindings(database.db, { ids: findingIds, statuses: ['open'] });
  return stretchesOf(open, now())
    .slice(0, 2 * MAX_STRETCHES)
    .map(({ timeframe, from, to, findings }) => ({
      symbols: [...new Set(findings.map(({ instrumentId }) => `id:${instrumentId}`))],
      from,
      to,
      ...(timeframe === '1m' && { timeframe }),
    }));
}
