// A file decides the days that it covers, and the days around them that no other file does.
import { groupBy } from '../base/group.js';
import { addDays, type IsoDate } from '../market/dates.js';
import {
  ALL_TIME,
  clip,
  type DateRange,
  type DateRanges,
  includes,
  subtract,
  union,
} from '../market/ranges.js';
import type { Membership, Universe } from '../store/symbols/universes.js';
import { type Member, undatedGaps } from './universe.js';

/** From `date` on, the ticker is in or out. */
export interface Change {
  readonly ticker: string;
  readonly date: IsoDate;
  readonly joins: boolean;
}

/** The covered days, stretched both ways up to the nearest that are already known. */
function daysDecided(covered: DateRange, known: DateRanges): DateRange {
  const before = clip(known, { from: ALL_TIME.from, to: addDays(covered.from, -1) }).at(-1);
  const [after] = clip(known, { from: addDays(covered.to, 1), to: ALL_TIME.to });
  return {
    from: before ? addDays(before.to, 1) : ALL_TIME.from,
    to: after ? addDays(after.from, -1) : ALL_TIME.to,
  };
}

function spellsOn(spells: DateRanges, date: IsoDate): DateRanges {
  return spells.filter((spell) => includes([spell], date));
}

function revise(
  stored: Universe,
  named: ReadonlyMap<string, unknown>,
  covered: DateRange,
  spellsOf: (ticker: string, spells: DateRanges) => DateRanges,
): Universe {
  const tickers = [...new Set([...stored.members.keys(), ...named.keys()])];
  const revised = tickers.map(
    (ticker) => [ticker, spellsOf(ticker, stored.members.get(ticker) ?? [])] as const,
  );
  const members: Membership = new Map(revised.filter(([, spells]) => spells.length > 0));
  return {
    members,
    known: union(stored.known, [covered]),
    unanchored: subtract(stored.unanchored, [covered]),
  };
}

/** Applies a complete list of the members on the covered days: a snapshot, or intervals. */
export function applyMembers(stored: Universe, members: readonly Member[], covered: DateRange): Universe {
  const decided = daysDecided(covered, stored.known);
  // After an earlier file, a change without a date counts from the day on which it was seen.
  const seenFrom = decided.from === ALL_TIME.from ? decided.from : covered.from;
  const listed = groupBy(members, ({ ticker }) => ticker);
  return revise(stored, listed, covered, (ticker, spells) => {
    const storedStart = spellsOn(spells, covered.from)[0]?.from ?? seenFrom;
    const given = (listed.get(ticker) ?? []).map(({ from, to }) => ({
      from: from === ALL_TIME.from ? storedStart : from,
      to,
    }));
    const joinedLater = spells.filter(({ from }) => from > covered.to);
    return union(
      subtract(spells, [{ from: seenFrom, to: decided.to }]),
      clip(union(given), decided),
      joinedLater,
    );
  });
}

/**
 * Makes a ticker a member, or not, on a day. If that is a change, it also applies to the adjoining days within
 * `bounds` that had the same state as that day.
 */
function setMembership(spells: DateRanges, date: IsoDate, isIn: boolean, bounds: DateRange): DateRanges {
  if (includes(spells, date) === isIn) return spells;
  return isIn
    ? union(spells, spellsOn(subtract([bounds], spells), date))
    : subtract(spells, clip(spellsOn(spells, date), bounds));
}

/** One security may replace another under the same ticker, which then neither joins nor leaves. */
function netChanges(changes: readonly Change[]): Change[] {
  return changes
    .filter(({ date, joins }) => !changes.some((other) => other.date === date && other.joins !== joins))
    .sort((a, b) => a.date.localeCompare(b.date));
}

/** Changes give the exact members only if they run up to days whose members are exact. */
function isAnchored(covered: DateRange, { known, unanchored }: Universe): boolean {
  return subtract(known, unanchored).some((exact) => undatedGaps(union([exact, covered])).length === 0);
}

/** Applies each change both ways: whoever joins was out the day before, and whoever leaves was in. */
export function applyChanges(stored: Universe, changes: readonly Change[], covered: DateRange): Universe {
  const decided = daysDecided(covered, stored.known);
  const listed = groupBy(changes, ({ ticker }) => ticker);
  const revised = revise(stored, listed, covered, (ticker, spells) =>
    netChanges(listed.get(ticker) ?? []).reduce((current, { date, joins }, index, all) => {
      const [previous, next] = [all[index - 1], all[index + 1]];
      const before = { from: previous?.date ?? decided.from, to: addDays(date, -1) };
      const after = { from: date, to: next ? addDays(next.date, -1) : decided.to };
      const past = previous?.joins === joins ? current : setMembership(current, before.to, !joins, before);
      return setMembership(past, date, joins, after);
    }, spells),
  );
  return isAnchored(covered, stored)
    ? revised
    : { ...revised, unanchored: union(revised.unanchored, [covered]) };
}
