import { count, someOf } from '../base/words.js';
import { type IsoDate, later, utcDate } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { day } from '../market/ranges.js';
import type { Db } from '../store/database.js';
import { type Reference, requireResolved, requireWellFormed, resolveSymbols } from './resolve.js';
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
  const listed = members.map((member) => ({
    text: member.ticker,
    on: later(member.from, range.from),
    loose: true,
  }));
  return { references: [...named, ...listed], warnings };
}

/** For reading: the selected instruments, or the tracked ones. A universe's members may be unknown; named ones may not. */
export async function selectInstruments(
  db: Db,
  selection: Selection,
  now: number,
): Promise<{ instruments: Instrument[]; warnings: string[] }> {
  if (!selectsAny(selection)) return { instruments: await trackedInstruments(db), warnings: [] };
  requireWellFormed(selection.symbols ?? []);
  const { references, warnings } = await referencesIn(db, selection, now);
  requireResolved(
    await resolveSymbols(
      db,
      references.filter(({ loose }) => !loose),
    ),
  );
  const { found, unknown } = await resolveSymbols(db, references);
  if (unknown.length > 0) {
    warnings.push(
      `Nothing is stored for ${count(unknown.length, 'member')} of ${selection.universe}: ${someOf(unknown.map(({ ticker }) => ticker))}.`,
    );
  }
  return { instruments: found, warnings };
}
