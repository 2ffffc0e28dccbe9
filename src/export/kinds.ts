// How each kind of data other than a stock's bars is read for an export.

import { NotFoundError } from '../base/errors.js';
import { groupBy } from '../base/group.js';
import { someOf } from '../base/words.js';
import type { TableColumn } from '../formats/columns.js';
import type { TickKind } from '../market/dataset.js';
import { underlyingTicker } from '../market/option-contract.js';
import { CHAIN_COLUMNS, chainBatches } from '../query/chain-table.js';
import { listCaptures } from '../query/chains.js';
import { historyWarnings } from '../query/open-chains.js';
import { type Table, tableOf } from '../query/table.js';
import { tickBatches, tickColumns } from '../query/tick-table.js';
import { parseTickQuery, streamTicks } from '../query/ticks.js';
import { type DatedTable, type NamedBatch, writeDated } from './dated-files.js';
import type { Exported, Run } from './job.js';
import type { ExportedInstrument } from './manifest.js';
import { membersOf } from './members.js';
import { type OtherKind, rowNoun } from './options.js';

/** A symbol's share of an export. */
interface Part {
  readonly name: string;
  readonly entry?: ExportedInstrument;
  open(): Promise<Table>;
}

interface Reading extends Pick<DatedTable, 'span'> {
  readonly columns: readonly TableColumn[];
  readonly parts: readonly Part[];
  readonly warnings: readonly string[];
  /** What to do if there are no rows. */
  readonly fix: string;
}

async function ticks(run: Run, kind: TickKind): Promise<Reading> {
  const { snapshot, options } = run;
  const { from, to, source, asOf } = options;
  const query = parseTickQuery({ kind, from, to, source, asOf });
  const { members, warnings } = await membersOf(run);
  const columns = tickColumns(kind);
  const parts = members.map(({ instrument, entry }) => ({
    name: entry.name,
    entry,
    async open() {
      const stream = await streamTicks(snapshot, instrument, { ...query, asOf: snapshot.moment });
      // Only a read of the present tells what was never fetched.
      const isPast = asOf !== undefined || stream.sessions.length === 0;
      const told = isPast ? stream : await streamTicks(snapshot, instrument, query);
      return tableOf(columns, told.warnings, tickBatches(entry.name, stream));
    },
  }));
  return {
    columns,
    span: 'session',
    parts,
    warnings,
    fix: `Fetch some with: barkeep backfill SYMBOL --timeframe ${kind}`,
  };
}

async function chains(run: Run): Promise<Reading> {
  const { snapshot, options } = run;
  const { from, to, source } = options;
  const symbols = options.symbols?.map((text) => underlyingTicker(text) ?? text);
  const { members, warnings } = await membersOf({ ...run, options: { ...options, symbols } });
  const ids = members.map(({ instrument }) => instrument.id);
  const query = { from, to, source, asOf: snapshot.moment };
  const all = groupBy(await listCaptures(snapshot.db, ids, query), ({ instrumentId }) => instrumentId);
  const parts = members.map(({ instrument, entry }) => ({
    name: entry.name,
    entry,
    async open() {
      const captures = (all.get(instrument.id) ?? []).map((capture) => ({ ...capture, symbol: entry.name }));
      const told = historyWarnings(snapshot, instrument, captures, query);
      return tableOf(CHAIN_COLUMNS, told, chainBatches(snapshot.db, captures));
    },
  }));
  return {
    columns: CHAIN_COLUMNS,
    span: 'session',
    parts,
    warnings,
    fix: "Capture today's with: barkeep options capture SYMBOL",
  };
}

const READERS: Record<OtherKind, (run: Run) => Promise<Reading>> = {
  trades: (run) => ticks(run, 'trades'),
  quotes: (run) => ticks(run, 'quotes'),
  chains,
};

export async function writeKind(run: Run, kind: OtherKind): Promise<Exported> {
  const { columns, span, parts, fix, ...reading } = await READERS[kind](run);
  const warnings = [...reading.warnings];
  const [filled, empty]: [Part[], string[]] = [[], []];
  let rows = 0;

  async function* batches(): AsyncGenerator<NamedBatch> {
    for (const [done, part] of parts.entries()) {
      run.signal.throwIfAborted();
      const read = (await part.open()).read();
      let next = await read.next();
      for (; !next.done; next = await read.next()) {
        rows += next.value.length;
        yield { ...next.value, name: part.name };
        run.onProgress?.({ done, total: parts.length, bars: rows });
      }
      if (next.value.count === 0) empty.push(part.name);
      else {
        filled.push(part);
        warnings.push(...next.value.warnings);
      }
    }
    if (rows === 0) throw new NotFoundError(`No ${rowNoun(kind)}s match, so nothing was exported. ${fix}`);
  }
  await writeDated(run, { columns, span, batches: batches() });

  if (empty.length > 0 && !run.options.all)
    warnings.unshift(`No ${rowNoun(kind)}s of ${someOf(empty, 20)} match.`);
  return { rows, symbols: filled.length, instruments: filled.flatMap(({ entry }) => entry ?? []), warnings };
}
