import { present } from '../base/errors.js';
import type { Instrument } from '../market/instrument.js';
import { type DateRanges, includes, union } from '../market/ranges.js';
import type { Db } from '../store/database.js';
import { instrumentsById, instrumentsLike } from '../store/symbols/instruments.js';
import { resolveSymbols } from '../symbols/resolve.js';
import { referencesIn, selectInstruments } from '../symbols/selection.js';
import { requireUniverse } from '../symbols/universe.js';
import type { ExportedInstrument } from './manifest.js';
import { caseless, distinctNames } from './names.js';
import type { CheckedOptions } from './options.js';

export interface Member {
  readonly instrument: Instrument;
  readonly entry: ExportedInstrument;
}

interface Members {
  readonly members: readonly Member[];
  readonly warnings: readonly string[];
}

/** In the order of their names, so that the order in which they were asked for changes no file. */
export async function selectMembers(db: Db, options: CheckedOptions, now: number): Promise<Members> {
  const { all, on, format, matrix } = options;
  const { instruments, warnings } = all
    ? { instruments: await (on ? instrumentsLike(db, '*', on) : instrumentsById(db, 'all')), warnings: [] }
    : await selectInstruments(db, options, now);
  const losesCase = format === 'qlib' || (format === 'parquet' && matrix);
  const names = distinctNames(instruments, losesCase ? caseless : String);
  const spells = await spellsInUniverse(db, options, now);
  const members = instruments.map((instrument) => {
    const { id, symbol } = instrument;
    return { instrument, entry: { id, symbol, name: present(names.get(id)), member: spells.get(id) } };
  });
  return { members: members.sort((a, b) => (a.entry.name < b.entry.name ? -1 : 1)), warnings };
}

async function spellsInUniverse(
  db: Db,
  options: CheckedOptions,
  now: number,
): Promise<Map<number, DateRanges>> {
  const spells = new Map<number, DateRanges>();
  if (options.universe === undefined) return spells;
  const { members } = await requireUniverse(db, options.universe);
  const { references } = await referencesIn(db, { ...options, symbols: [] }, now);
  for (const reference of references) {
    const spell = present(members.get(reference.text)).filter((each) =>
      includes([each], present(reference.on)),
    );
    for (const { id } of (await resolveSymbols(db, [reference])).found)
      spells.set(id, union(spells.get(id) ?? [], spell));
  }
  return spells;
}

/** The instruments of an earlier export, under the names that they had in it. */
export async function recordedMembers(db: Db, entries: readonly ExportedInstrument[]): Promise<Member[]> {
  const found = await instrumentsById(
    db,
    entries.map(({ id }) => id),
  );
  const byId = new Map(found.map((instrument) => [instrument.id, instrument]));
  return entries.map((entry) => {
    const instrument = byId.get(entry.id);
    if (instrument) return { instrument, entry };
    throw new Error(
      `${entry.symbol} (id:${entry.id}) is not in this database, or has been merged into another instrument. Export again with the manifest's options and --as-of.`,
    );
  });
}
