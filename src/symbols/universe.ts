import { NotFoundError, UsageError } from '../base/errors.js';
import { someOf } from '../base/words.js';
import { daysBetween, type IsoDate } from '../market/dates.js';
import type { TickerSpan } from '../market/instrument.js';
import {
  ALL_TIME,
  clip,
  type DateRange,
  type DateRanges,
  day,
  describeRanges,
  hull,
  overlaps,
  subtract,
} from '../market/ranges.js';
import type { Db } from '../store/database.js';
import { deleteUniverse, readUniverse, type Universe, universeNames } from '../store/symbols/universes.js';
import { describeRule, ruleWarnings } from './universe-rule.js';

/** A spell of membership. */
export type Member = TickerSpan;

/** As users get it, with null for an open end. */
export function openEnded({ ticker, from, to }: TickerSpan): {
  ticker: string;
  from: IsoDate | null;
  to: IsoDate | null;
} {
  return { ticker, from: from === ALL_TIME.from ? null : from, to: to === ALL_TIME.to ? null : to };
}

/** A shorter gap between files brings no warning, so that monthly snapshots count as a full history. */
const LONGEST_QUIET_GAP_DAYS = 35;

export const UNIVERSE_NAME = /^[A-Za-z0-9][\w.-]{0,62}$/;

/** Names are kept in lower case. */
export function universeName(typed: string): string {
  const name = typed.trim().toLowerCase();
  if (UNIVERSE_NAME.test(name)) return name;
  throw new UsageError(
    `${JSON.stringify(typed.slice(0, 70))} cannot name a universe. Use up to 63 letters, digits, dots, dashes and underscores, as in sp500.`,
  );
}

export async function requireUniverse(db: Db, name: string): Promise<Universe> {
  const universe = await readUniverse(db, universeName(name));
  if (universe) return universe;
  const names = await universeNames(db);
  const known = names.length > 0 ? `The universes are ${someOf(names, 20)}.` : 'None is loaded yet.';
  throw new NotFoundError(
    `There is no universe "${name}". ${known} To add it: barkeep universes load ${name} FILE, or: barkeep universes define ${name} --top 1000`,
  );
}

/** The long stretches between one file's dates and the next one's. */
export function undatedGaps(known: DateRanges): DateRanges {
  const whole = hull(known);
  const gaps = whole ? subtract([whole], known) : [];
  return gaps.filter(({ from, to }) => daysBetween(from, to) >= LONGEST_QUIET_GAP_DAYS);
}

/** Each spell that touches the range, with its own dates. */
export function membersDuring({ members }: Universe, range: DateRange): Member[] {
  return [...members].flatMap(([ticker, spells]) =>
    spells.filter((spell) => overlaps(spell, range)).map((each) => ({ ticker, ...each })),
  );
}

export function warningsFor(name: string, { known, unanchored, rule }: Universe, range: DateRange): string[] {
  if (rule) return ruleWarnings(name, known, rule, range);
  const warnings: string[] = [];
  const start = known[0]?.from;
  if (start && range.from < start) {
    warnings.push(
      `The members of ${name} are known only from ${start}. Those who left earlier are missing, which flatters a backtest. Load its membership intervals or its changes to reach further back.`,
    );
  }
  const gaps = undatedGaps(known).filter((gap) => overlaps(gap, range));
  if (gaps.length > 0) {
    warnings.push(
      `No file gave the members of ${name} for ${describeRanges(gaps)}, so changes in that time are dated late or missing. Load its changes for those days.`,
    );
  }
  if (clip(unanchored, range).length > 0) {
    warnings.push(
      `The members of ${name} for ${describeRanges(unanchored)} were worked out from changes that do not reach a snapshot, so some may be missing. Load membership intervals, or the changes again with the rest.`,
    );
  }
  return warnings;
}

/** Members at any time in the range. Warns where the membership is not known, so that a snapshot never passes for history. */
export async function universeMembers(
  db: Db,
  name: string,
  range: DateRange,
): Promise<{ members: Member[]; warnings: string[] }> {
  const universe = await requireUniverse(db, name);
  return { members: membersDuring(universe, range), warnings: warningsFor(name, universe, range) };
}

type UniverseSummary = {
  name: string;
  members: number;
  everMembers: number;
  knownFrom: IsoDate | undefined;
  knownTo: IsoDate | undefined;
  rule: string | undefined;
};

function summaryOf(name: string, universe: Universe, today: IsoDate): UniverseSummary {
  return {
    name,
    members: membersDuring(universe, day(today)).length,
    everMembers: universe.members.size,
    knownFrom: universe.known[0]?.from,
    knownTo: universe.known.at(-1)?.to,
    rule: universe.rule && describeRule(universe.rule),
  };
}

export async function listUniverses(db: Db, today: IsoDate): Promise<UniverseSummary[]> {
  const names = await universeNames(db);
  return Promise.all(names.map(async (name) => summaryOf(name, await requireUniverse(db, name), today)));
}

/** With the warnings that a read of all its days would bring. */
export async function describeUniverse(
  db: Db,
  typedName: string,
  today: IsoDate,
): Promise<UniverseSummary & { warnings: string[] }> {
  const name = universeName(typedName);
  const universe = await requireUniverse(db, name);
  const warnings = warningsFor(name, universe, { from: universe.known[0]?.from ?? today, to: today });
  return { ...summaryOf(name, universe, today), warnings };
}

export async function removeUniverse(db: Db, name: string): Promise<void> {
  await requireUniverse(db, name);
  await deleteUniverse(db, universeName(name));
}
