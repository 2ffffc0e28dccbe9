import type { Instrument } from '../market/instrument.js';
import type { Db } from '../store/database.js';
import { instrumentsById } from '../store/symbols/instruments.js';
import { selectMembers } from '../symbols/members.js';
import type { Run } from './job.js';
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

export async function membersOf({ snapshot: { db, now }, options, original }: Run): Promise<Members> {
  return original
    ? { members: await recordedMembers(db, original.instruments), warnings: [] }
    : chosenMembers(db, options, now);
}

async function chosenMembers(db: Db, options: CheckedOptions, now: number): Promise<Members> {
  const { format, matrix } = options;
  const losesCase = format === 'qlib' || (format === 'parquet' && matrix);
  const { members, warnings } = await selectMembers(db, options, now, (instruments) =>
    distinctNames(instruments, losesCase ? caseless : String),
  );
  const withEntries = members.map(({ instrument, name, spells }) => ({
    instrument,
    entry: { id: instrument.id, symbol: instrument.symbol, name, member: spells },
  }));
  return { members: withEntries, warnings };
}

/** The instruments of an earlier export, under the names that they had in it. */
async function recordedMembers(db: Db, entries: readonly ExportedInstrument[]): Promise<Member[]> {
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
