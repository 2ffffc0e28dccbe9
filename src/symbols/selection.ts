import { count, someOf } from '../base/words.js';
import { addDays, daysBetween, type IsoDate, later, utcDate } from '../market/dates.js';
import { type Instrument, TickerIndex } from '../market/instrument.js';
import { type DateRange, day, overlaps } from '../market/ranges.js';
import type { Db } from '../store/database.js';
import { instrumentsByTicker } from '../store/symbols/instruments.js';
import { type Match, type Reference, requireResolved, requireWellFormed, resolveSymbols } from './resolve.js';
import { trackedInstruments } from './tracked.js';
import { universeMembers } from './universe.js';

/** Which symbols a command or a run is about. */
export interface Selection {
  /** Tickers, wildcards, identifiers, or `id:` and an id. */
  readonly symbols?: readonly string[];
  readonly universe?: string;
  /** The day whose tickers and members are meant. */
  readonly on?: IsoDate;
  readonly from?: IsoDate;
  readonly to?: IsoDate;
}

export function selectsAny({ symbols = [], universe }: Selection): boolean {
  return symbols.length > 0 || universe !== undefined;
}

/** Over a weekend or a holiday. */
const HANDOVER_DAYS = 5;

/** Cuts a ticker's spell in a universe wherever it passed straight to another company, as it may in a merger. */
function byHolder({ from, to }: DateRange, tenures: readonly DateRange[]): DateRange[] {
  const starts = [from];
  for (const [position, next] of tenures.entries()) {
    const before = tenures[position - 1];
    if (before && from < next.from && next.from <= to && daysBetween(before.to, next.from) <= HANDOVER_DAYS)
      starts.push(next.from);
  }
  return starts.map((start, position) => {
    const next = starts[position + 1];
    return { from: start, to: next ? addDays(next, -1) : to };
  });
}

/** A universe gives its members on `on`, or else all that it had from `from` on, or else today's. */
export async function referencesIn(
  db: Db,
  selection: Selection,
  now: number,
): Promise<{ references: Reference[]; warnings: string[] }> {
  const { symbols = [], universe, on, from, to = utcDate(now) } = selection;
  const named = symbols.map((text) => ({ text, on }));
  if (universe === undefined) return { references: named, warnings: [] };
  const range = on ? day(on) : { from: from ?? to, to };
  const { members, warnings } = await universeMembers(db, universe, range);
  const index = new TickerIndex(
    await instrumentsByTicker(db, [...new Set(members.map(({ ticker }) => ticker))]),
  );
  const listed = members.flatMap(({ ticker: text, ...whole }) =>
    byHolder(whole, index.spans(text))
      .filter((spell) => overlaps(spell, range))
      .map((spell) => ({ text, on: later(spell.from, range.from), loose: true, spell })),
  );
  return { references: [...named, ...listed], warnings };
}

/** For reading: the selected instruments, or the tracked ones. A universe's members may be unknown; named ones may not. */
export async function selectInstruments(
  db: Db,
  selection: Selection,
  now: number,
): Promise<{ instruments: Instrument[]; matches: Match[]; warnings: string[] }> {
  if (!selectsAny(selection)) return { instruments: await trackedInstruments(db), matches: [], warnings: [] };
  requireWellFormed(selection.symbols ?? []);
  const { references, warnings } = await referencesIn(db, selection, now);
  const { found, unknown, matches } = await resolveSymbols(db, references);
  const unmatched = matches.flatMap(({ reference, meant }) =>
    meant.length > 0 || reference.loose ? [] : reference,
  );
  if (unmatched.length > 0) requireResolved(await resolveSymbols(db, unmatched));
  if (unknown.length > 0) {
    warnings.push(
      `Nothing is stored for ${count(unknown.length, 'member')} of ${selection.universe}: ${someOf(unknown.map(({ ticker }) => ticker))}.`,
    );
  }
  return { instruments: found, matches, warnings };
}
