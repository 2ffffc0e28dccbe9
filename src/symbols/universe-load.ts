import { isDeepStrictEqual } from 'node:util';
import { present, UsageError } from '../base/errors.js';
import { count, formatNumber, someOf } from '../base/words.js';
import { addDays, type IsoDate } from '../market/dates.js';
import { ALL_TIME, type DateRange, day, describeRange, hull } from '../market/ranges.js';
import type { Database } from '../store/database.js';
import { claimUniverse, readUniverse, type Universe, writeUniverse } from '../store/symbols/universes.js';
import { membersDuring, universeName, warningsFor } from './universe.js';
import type { UniverseFile } from './universe-file.js';
import { applyChanges, applyMembers } from './universe-merge.js';

interface LoadOptions {
  readonly today: IsoDate;
  /** The day of a snapshot, or the day up to which a history is complete. */
  readonly on?: IsoDate;
  readonly dryRun?: boolean;
}

const EMPTY: Universe = { members: new Map(), known: [], unanchored: [] };

function datesIn(file: UniverseFile): IsoDate[] {
  if (file.kind === 'changes') return file.changes.map(({ date }) => date);
  const starts = file.members.filter(({ from }) => from !== ALL_TIME.from).map(({ from }) => from);
  const removals = file.members.filter(({ to }) => to !== ALL_TIME.to).map(({ to }) => addDays(to, 1));
  return starts.concat(removals);
}

function daysCoveredBy(file: UniverseFile, { on, today }: LoadOptions): DateRange {
  if (on && on > today) throw new UsageError(`--on ${on} is in the future. Give the day the list was made.`);
  if (file.kind === 'snapshot') return day(on ?? file.date ?? today);
  const dated = present(hull(datesIn(file).map(day)));
  if (on && on < dated.to) {
    throw new UsageError(
      `The file runs to ${dated.to}, past --on ${on}. For a history, --on is the day up to which it is complete.`,
    );
  }
  return { from: dated.from, to: on ?? dated.to };
}

function describeFile(file: UniverseFile, covered: DateRange, { on }: LoadOptions): string {
  const days = describeRange(covered);
  if (file.kind === 'changes') {
    const joins = file.changes.filter((change) => change.joins).length;
    return `Read ${count(joins, 'addition')} and ${count(file.changes.length - joins, 'removal')}, ${days}.`;
  }
  const tickers = count(new Set(file.members.map(({ ticker }) => ticker)).size, 'ticker');
  if (file.kind === 'intervals')
    return `Read ${count(file.members.length, 'interval')} of ${tickers}, ${days}.`;
  return `Read a snapshot of ${tickers} on ${days}${on || file.date ? '' : ' (today; --on gives another day)'}.`;
}

function describeOutcome(name: string, before: Universe, after: Universe, date: IsoDate): string[] {
  if (isDeepStrictEqual(before, after)) return [`Nothing changes in ${name}.`];
  const tickersOf = (universe: Universe): Set<string> =>
    new Set(membersDuring(universe, day(date)).map(({ ticker }) => ticker));
  const [was, is] = [tickersOf(before), tickersOf(after)];
  const joined = [...is].filter((ticker) => !was.has(ticker));
  const left = [...was].filter((ticker) => !is.has(ticker));
  const redated = [...before.members]
    .filter(
      ([ticker, spells]) => !left.includes(ticker) && !isDeepStrictEqual(spells, after.members.get(ticker)),
    )
    .map(([ticker]) => ticker);
  return [
    `${name} has ${count(is.size, 'member')} on ${date}, and ${formatNumber(after.members.size)} in its history, which is known from ${after.known[0]?.from}.`,
    ...(was.size > 0 && joined.length > 0 ? [`Now in on that day: ${someOf(joined, 10)}.`] : []),
    ...(left.length > 0 ? [`Now out on that day: ${someOf(left, 10)}.`] : []),
    ...(redated.length > 0 ? [`Other stored dates change: ${someOf(redated, 10)}.`] : []),
    ...warningsFor(name, after, present(hull(after.known))),
  ];
}

function merge(name: string, stored: Universe, file: UniverseFile, covered: DateRange): Universe {
  if (file.kind !== 'changes') return applyMembers(stored, file.members, covered);
  if (stored.known.length > 0) return applyChanges(stored, file.changes, covered);
  throw new UsageError(
    `The file lists only changes, and ${name} has no members to apply them to. Load a snapshot or membership intervals first.`,
  );
}

/** Merges a file into a universe, wholly or not at all. Returns what it understood and did, as sentences. */
export async function loadUniverse(
  database: Database,
  typedName: string,
  file: UniverseFile,
  options: LoadOptions,
): Promise<string[]> {
  const name = universeName(typedName);
  const covered = daysCoveredBy(file, options);
  const outcome = await database.transaction(async ({ db }) => {
    if (!options.dryRun) await claimUniverse(db, name);
    const stored = (await readUniverse(db, name)) ?? EMPTY;
    if (stored.rule)
      throw new UsageError(
        `A rule chooses the members of ${name}. Choose another name, or first run: barkeep universes remove ${name}`,
      );
    const merged = merge(name, stored, file, covered);
    if (!options.dryRun) await writeUniverse(db, name, merged);
    return describeOutcome(name, stored, merged, covered.to);
  });
  const caveat = options.dryRun ? ['This was a dry run: nothing was stored.'] : [];
  return [describeFile(file, covered, options), ...file.notes, ...outcome, ...caveat];
}
