import { UsageError } from '../base/errors.js';
import { parseInput } from '../base/input.js';
import { formatNumber } from '../base/words.js';
import { type IngestContext, providerNamed } from '../ingest/context.js';
import type { RunIdentity } from '../ingest/job.js';
import { localDate, NEW_YORK } from '../market/dates.js';
import { sessionAt } from '../market/option-chain.js';
import { day } from '../market/ranges.js';
import { readCaptures } from '../store/chains/captures.js';
import { savePlan } from '../store/runs/runs.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { registerSymbols, resolveSymbols } from '../symbols/resolve.js';
import { selectsAny } from '../symbols/selection.js';
import { trackedScope } from '../symbols/tracked.js';
import { requireUniverse } from '../symbols/universe.js';
import type { ChainJob } from './contract.js';
import { type ChainWant, MAX_UNDERLYINGS, type OptionChainsInput, optionChainsInput } from './input.js';
import { joinTargets, type Resolve, type Targets, targetsOf } from './targets.js';
import { dueFrom, fulfils } from './timetable.js';

export interface ChainContext extends IngestContext {
  /** What the schedule is to capture. It depends on the spec, which is above this layer. */
  readonly wantedChains: () => Promise<readonly ChainWant[]>;
}

/** What is wanted by now, less what has been captured whole. After the close that is still worth having. */
async function dueTargets(context: ChainContext, resolve: Resolve): Promise<Targets[]> {
  const { db } = context.database;
  const now = context.now();
  const { XNYS: calendar } = await loadCalendars(db);
  const holiday = calendar.closure(localDate(now, NEW_YORK));
  if (holiday?.closesAt === null)
    return [{ targets: [], failures: [], notes: [`The market is closed today (${holiday.reason}).`] }];
  const session = sessionAt(calendar, now);
  const isOver = now > calendar.hours(session).close;
  const made = (await readCaptures(db, 'all', day(session))).filter(
    ({ missing, offHours }) => missing === null && (isOver || !offHours),
  );
  const parts: Targets[] = [];
  for (const want of await context.wantedChains()) {
    const due = dueFrom(calendar, session, want);
    if (now < due) continue;
    const part = await targetsOf(db, want, now, resolve);
    const targets = part.targets.filter((target) => !made.some((each) => fulfils(each, target, due)));
    parts.push({ ...part, targets });
  }
  return parts;
}

/** The input's symbols, or else the schedule's, or else the tracked ones. */
async function chosenBy(
  context: ChainContext,
  input: OptionChainsInput,
): Promise<readonly Omit<ChainWant, 'at'>[]> {
  const { db } = context.database;
  const { symbols, universe } = input;
  if (universe !== undefined) await requireUniverse(db, universe);
  if (selectsAny(input)) return [{ symbols, universes: universe === undefined ? [] : [universe] }];
  const wants = await context.wantedChains();
  if (wants.length > 0) return wants;
  const tracked = await trackedScope(db);
  if (tracked === 'market' || tracked.length === 0)
    throw new UsageError('Name the underlyings, as in: barkeep options capture SPY AAPL');
  return [{ symbols: tracked.map((id) => `id:${id}`) }];
}

/** Checks the input and works out what to capture. It stores nothing for a dry run. */
export async function draftChains(
  context: ChainContext,
  run: RunIdentity,
  given: unknown,
): Promise<ChainJob> {
  const input = parseInput(optionChainsInput, given ?? {});
  const { database, providers, unconfigured } = context;
  const { scheduled = false, retries = 0, dryRun, ...choice } = input;
  if (scheduled && Object.keys(choice).length > 0)
    throw new UsageError(
      '"scheduled" takes its underlyings, limits and source from the spec or BARKEEP_CHAINS. Leave them out.',
    );
  const named =
    input.source === undefined ? undefined : providerNamed(context, input.source.toLowerCase()).name;
  const sources = [...providers.values()].flatMap(({ name, chains }) => (chains ? name : []));
  if (sources.length === 0)
    throw new UsageError(`No source is configured: ${[...unconfigured.values()].join(', or ')}.`);

  const startedAt = context.now();
  const resolve: Resolve = (references) =>
    dryRun ? resolveSymbols(database.db, references) : registerSymbols(database, references);
  const parts = scheduled ? await dueTargets(context, resolve) : [];
  for (const want of scheduled ? [] : await chosenBy(context, input)) {
    const { maxDays = want.maxDays, moneyness = want.moneyness } = input;
    const terms = { ...want, maxDays, moneyness, source: named ?? want.source };
    parts.push(await targetsOf(database.db, terms, startedAt, resolve));
  }
  const { targets, failures, notes } = joinTargets(parts);
  if (targets.length > MAX_UNDERLYINGS) {
    throw new UsageError(
      `That is ${formatNumber(targets.length)} underlyings, and a run takes at most ${formatNumber(MAX_UNDERLYINGS)}. Name fewer.`,
    );
  }
  const usable = targets.filter(({ symbol, source }) => {
    const fix = source && unconfigured.get(source);
    if (fix)
      failures.push({ symbol, reason: `The source ${source} is not configured on the worker: ${fix}.` });
    return !fix;
  });
  return { ...run, startedAt, targets: usable, sources, isScheduled: scheduled, retries, failures, notes };
}

export async function openChains(context: ChainContext, run: RunIdentity, given: unknown): Promise<ChainJob> {
  const job = await draftChains(context, run, given);
  if (job.targets.length > 0) await savePlan(context.database, { ...job, type: 'optionChains' }, []);
  return job;
}
