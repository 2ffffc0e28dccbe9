// The instruments of a table that has many, each under a name of its own.

import { present } from '../base/errors.js';
import { type Instrument, TickerIndex } from '../market/instrument.js';
import { type DateRanges, union } from '../market/ranges.js';
import type { Db } from '../store/database.js';
import { instrumentsById, instrumentsByTicker, instrumentsLike } from '../store/symbols/instruments.js';
import { type Selection, selectInstruments } from './selection.js';

export interface MemberSelection extends Selection {
  readonly all?: boolean;
}

export interface Member {
  readonly instrument: Instrument;
  readonly name: string;
  /** Its days in the universe. */
  readonly spells: DateRanges | undefined;
  /** Whether it was asked for by itself. */
  readonly isNamed: boolean;
}

/** A name for each instrument, by id. */
type Naming = (instruments: readonly Instrument[]) => Map<number, string> | Promise<Map<number, string>>;

/** One whose ticker has passed to another adds its id. So a name means one company in every table, and finds it. */
async function lastingNames(db: Db, instruments: readonly Instrument[]): Promise<Map<number, string>> {
  const index = new TickerIndex(
    await instrumentsByTicker(
      db,
      instruments.map(({ symbol }) => symbol),
    ),
  );
  return new Map(
    instruments.map(({ id, symbol }) => [id, index.latest(symbol)?.id === id ? symbol : `${symbol}_${id}`]),
  );
}

/**
 * In the order of their names, so that the order in which they were asked for changes nothing. `aliases` gives the
 * name of each that was asked for by another.
 */
export async function selectMembers(
  db: Db,
  selection: MemberSelection,
  now: number,
  naming: Naming = (instruments) => lastingNames(db, instruments),
): Promise<{ members: Member[]; aliases: Record<string, string>; warnings: string[] }> {
  const { all, on } = selection;
  const { instruments, matches, warnings } = all
    ? {
        instruments: await (on ? instrumentsLike(db, '*', on) : instrumentsById(db, 'all')),
        matches: [],
        warnings: [],
      }
    : await selectInstruments(db, selection, now);
  const names = await naming(instruments);
  const spells = new Map<number, DateRanges>();
  const named = new Set<number>();
  const aliases: Record<string, string> = {};
  for (const { reference, meant } of matches) {
    for (const { id } of meant) {
      const name = present(names.get(id));
      if (reference.spell) spells.set(id, union(spells.get(id) ?? [], [reference.spell]));
      else named.add(id);
      if (!reference.spell && meant.length === 1 && name !== reference.text) aliases[reference.text] = name;
    }
  }
  const members = instruments.map((instrument) => {
    const { id } = instrument;
    return { instrument, name: present(names.get(id)), spells: spells.get(id), isNamed: named.has(id) };
  });
  return { members: members.sort((a, b) => (a.name < b.name ? -1 : 1)), aliases, warnings };
}
