import type { z } from 'zod';
import { changingEvents } from '../adjustments/refresh.js';
import { present, UsageError } from '../base/errors.js';
import { fields, isoDate, parseInput, requireOrder, yesOrNo } from '../base/input.js';
import { backfillInput } from '../ingest/input.js';
import { addDays, daysBetween } from '../market/dates.js';
import type { Assignment, InspectionSettings, Suspicion } from '../market/finding.js';
import { isOfMinutes } from '../market/minutes.js';
import { ALL_TIME, clip, type DateRange, hull, overlaps } from '../market/ranges.js';
import { type InstrumentToCheck, markChecked, nextToCheck } from '../store/coverage/unchecked.js';
import type { Database, Db } from '../store/database.js';
import { countOpenFindings, readFindings } from '../store/quality/findings.js';
import { changeCoverage } from '../store/quality/minute-coverage.js';
import { excludeOutvotedBar, findOutvotedBars, type OutvotedBar } from '../store/quality/overrides.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { selectInstruments, selectsAny } from '../symbols/selection.js';
import type { CheckCounts, CheckStep, QualityJob, QualitySummary } from './contract.js';
import { inspect } from './inspect.js';
import { inspectMinutes } from './inspect-minutes.js';
import { type Inspection, recordInspections, sameFault } from './lifecycle.js';
import { staleness } from './stale.js';

export interface QualityContext {
  readonly database: Database;
  readonly settings: InspectionSettings;
  readonly now: () => number;
}

const BATCH_INSTRUMENTS = 500;
/** The most calendar days of history in a batch, summed over its instruments. That is about 250,000 bars. */
const BATCH_DAYS = 360_000;
/** A step runs for this long, so that a check takes few activities and its workflow history stays short. */
const STEP_MS = 20_000;
/** A new bar, or a split that is reported late, can change the findings of this many days before it. */
const CHANGE_MARGIN_DAYS = 45;

const { symbols, universe, on, all } = backfillInput.shape;

export const qualityInput = fields({
  symbols,
  universe,
  on,
  all,
  from: isoDate.optional(),
  to: isoDate.optional(),
  /** Checks the tracked symbols in full, where no input checks what has changed. */
  full: yesOrNo.optional(),
  mend: yesOrNo.optional(),
});

export type QualityInput = z.input<typeof qualityInput>;

export async function openCheck({ database, now }: QualityContext, given: unknown): Promise<QualityJob> {
  const input = parseInput(qualityInput, given ?? {});
  const { all, full, from, to, mend = true } = input;
  requireOrder(from, to);
  if (all && selectsAny(input)) throw new UsageError('Give either symbols or "all", not both.');
  const range = { from: from ?? ALL_TIME.from, to: to ?? ALL_TIME.to };
  if (all) return { scope: 'all', range, mend };
  if (!(selectsAny(input) || full || from || to)) return { scope: 'changed', range, mend };
  const { instruments } = await selectInstruments(database.db, input, now());
  return { scope: instruments.map(({ id }) => id), range, mend };
}

/** The days of an instrument to read, if any. */
function daysToCheck(
  { changed }: InstrumentToCheck,
  job: QualityJob,
  onlyChanged: boolean,
): DateRange | undefined {
  if (!onlyChanged) return job.range;
  return changed ? { from: addDays(changed.from, -CHANGE_MARGIN_DAYS), to: changed.to } : undefined;
}

/**
 * Checks instruments in the order of their ids, for some seconds.
 * @param onlyChanged Whether to read just the days that have changed, in place of the job's range.
 */
export async function checkNext(
  context: QualityContext,
  job: QualityJob,
  after: number,
  onlyChanged: boolean,
  signal: AbortSignal,
): Promise<CheckStep> {
  const deadline = performance.now() + STEP_MS;
  const total = { instruments: 0, raised: 0, resolved: 0, excluded: 0 };
  let next = after;
  while (performance.now() < deadline) {
    signal.throwIfAborted();
    const candidates = await nextToCheck(context.database.db, job.scope, next, BATCH_INSTRUMENTS);
    if (candidates.length === 0) return { ...total, next: null };
    const batch: BatchItem[] = [];
    for (let size = 0; size < BATCH_DAYS && batch.length < candidates.length; ) {
      const instrument = present(candidates[batch.length]);
      const { firstBar, lastBar } = instrument;
      const range = daysToCheck(instrument, job, onlyChanged);
      const [stored] = range && firstBar && lastBar ? clip([range], { from: firstBar, to: lastBar }) : [];
      size += stored ? daysBetween(stored.from, stored.to) : 0;
      // A session's minutes are judged by that day alone, so they need no margin.
      batch.push({ instrument, range, minuteRange: onlyChanged ? (instrument.changed ?? undefined) : range });
      next = instrument.id;
    }
    const counts = await checkBatch(context, job, batch);
    for (const key of ['instruments', 'raised', 'resolved', 'excluded'] as const) total[key] += counts[key];
  }
  return { ...total, next };
}

interface BatchItem {
  readonly instrument: InstrumentToCheck;
  readonly range: DateRange | undefined;
  readonly minuteRange: DateRange | undefined;
}

interface DailyResult {
  readonly found: ReadonlyMap<number, Suspicion[]>;
  readonly outvotedBars: readonly OutvotedBar[];
}

function withFindings(range: DateRange, findings: readonly DateRange[]): DateRange {
  const { from, to } = present(hull([range, ...findings.filter((each) => overlaps(each, range))]));
  return { from, to };
}

async function checkBatch(
  context: QualityContext,
  job: QualityJob,
  batch: readonly BatchItem[],
): Promise<CheckCounts> {
  const { database } = context;
  const inspectDaily = (assignments: readonly Assignment[]): Promise<DailyResult> =>
    database.snapshot(async (db) => {
      const found = await inspect(db, assignments, context.settings);
      return { found, outvotedBars: await outvotedIn(db, found) };
    });

  // The range is widened to take in each finding that overlaps it. Seen only in part, a finding would seem to have
  // shrunk.
  const unresolved = await readFindings(database.db, {
    instrumentIds: batch.map(({ instrument }) => instrument.id),
    statuses: ['open', 'acknowledged'],
  });
  const ranges = new Map<number, DateRange>();
  const minuteRanges = new Map<number, DateRange>();
  for (const { instrument, range, minuteRange } of batch) {
    const own = unresolved.filter((each) => each.instrumentId === instrument.id && each.check !== 'stale');
    if (range)
      ranges.set(
        instrument.id,
        withFindings(
          range,
          own.filter((each) => !isOfMinutes(each)),
        ),
      );
    if (minuteRange) minuteRanges.set(instrument.id, withFindings(minuteRange, own.filter(isOfMinutes)));
  }
  const assignments = [...ranges].map(([instrumentId, range]) => ({ instrumentId, range }));

  const { found: first, outvotedBars } = await inspectDaily(assignments);
  const excluded = await excludeOutvoted(database, outvotedBars);
  const { found: second } = await inspectDaily(
    assignments.filter(({ instrumentId }) => excluded.has(instrumentId)),
  );

  const { XNYS } = await loadCalendars(database.db);
  const due = XNYS.lastDue(context.now());
  const windows = [...minuteRanges].map(([instrumentId, range]) => ({ instrumentId, ...range }));
  const minutes = await database.snapshot((db) => inspectMinutes(db, XNYS, windows, due));
  const inspections = batch.map(({ instrument }): Inspection => {
    const { id, symbol } = instrument;
    const before = first.get(id) ?? [];
    const after = excluded.has(id) ? (second.get(id) ?? []) : before;
    const toDate = job.range.to >= due;
    const stale = toDate ? staleness(instrument, XNYS, due) : undefined;
    return {
      instrumentId: id,
      symbol,
      suspicions: [...after, ...(minutes.found.get(id) ?? []), ...(stale ? [stale] : [])],
      fixedByExclusion: before.filter(
        (suspicion) => suspicion.outvoted?.length && !after.some((each) => sameFault(each, suspicion)),
      ),
      covers: (finding) => {
        const range = (isOfMinutes(finding) ? minuteRanges : ranges).get(id);
        return finding.check === 'stale' ? toDate : range !== undefined && overlaps(finding, range);
      },
    };
  });

  const seen = batch.flatMap(({ instrument: { id, changed, versions } }) => {
    const range = ranges.get(id);
    return range && changed && range.from <= changed.from && changed.to <= range.to ? versions : [];
  });
  const counts = await database.transaction(async ({ db }) => {
    await markChecked(db, seen);
    return recordInspections(db, inspections);
  });
  // This changes the versions of series, and markChecked skips a series whose version has changed. So it comes last.
  await changeCoverage(database.db, minutes.changes);
  return { ...counts, instruments: ranges.size, excluded: [...excluded.values()].reduce((a, b) => a + b, 0) };
}

function outvotedIn(db: Db, found: DailyResult['found']): Promise<OutvotedBar[]> {
  const bars = [...found].flatMap(([instrumentId, suspicions]) =>
    suspicions.flatMap(({ source, outvoted = [], message: reason }) =>
      source ? outvoted.map((session) => ({ instrumentId, session, source, reason })) : [],
    ),
  );
  return findOutvotedBars(db, bars);
}

/** Returns how many bars it excluded, by instrument. */
async function excludeOutvoted(
  database: Database,
  outvotedBars: readonly OutvotedBar[],
): Promise<Map<number, number>> {
  const excluded = new Map<number, number>();
  for (const bar of outvotedBars) {
    if (await changingEvents(database, (db) => excludeOutvotedBar(db, bar)))
      excluded.set(bar.instrumentId, (excluded.get(bar.instrumentId) ?? 0) + 1);
  }
  return excluded;
}

export function countOpen(
  { database }: QualityContext,
  { scope, range }: QualityJob,
): Promise<QualitySummary['open']> {
  return countOpenFindings(database.db, {
    instrumentIds: typeof scope === 'string' ? undefined : scope,
    range,
  });
}
