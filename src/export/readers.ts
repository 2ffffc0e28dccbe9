// How each kind of data other than a stock's bars is read for an export.

import { groupBy } from '../base/group.js';
import { parseInput } from '../base/input.js';
import type { TableColumn } from '../formats/columns.js';
import type { TickKind } from '../market/dataset.js';
import { isIntraday, storedTimeframe } from '../market/interval.js';
import { underlyingTicker } from '../market/option-contract.js';
import { CHAIN_COLUMNS, chainBatches } from '../query/chain-table.js';
import { listCaptures } from '../query/chains.js';
import { CONTRACT_TABLE, openContractTable } from '../query/contract-table.js';
import { historyWarnings } from '../query/open-chains.js';
import { openOptionBars, optionBarColumns } from '../query/options/option-bars.js';
import { type OptionBarQuery, optionBarQuery } from '../query/options/option-query.js';
import { subjectsOf } from '../query/options/subjects.js';
import { type Table, tableOf } from '../query/table.js';
import { tickBatches, tickColumns } from '../query/tick-table.js';
import { parseTickQuery, streamTicks } from '../query/ticks.js';
import type { DatedTable } from './dated-files.js';
import type { Run } from './job.js';
import type { ExportedInstrument } from './manifest.js';
import { membersOf } from './members.js';
import type { OtherKind } from './options.js';

/** A symbol's share of an export. */
export interface Part {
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

/** Named symbols are left to the options' own registry, which knows underlyings that have no instrument. */
async function optionParts(
  run: Run,
  open: (query: OptionBarQuery) => Promise<Table>,
): Promise<Pick<Reading, 'parts' | 'warnings'>> {
  const { options, snapshot } = run;
  const given = Object.entries(options).filter(([field]) => field in optionBarQuery.shape);
  const query = parseInput(optionBarQuery, {
    ...Object.fromEntries(given),
    asOf: options.asOf && snapshot.moment.toISOString(),
  });
  if (options.all) return { parts: [{ name: 'MARKET', open: () => open(query) }], warnings: [] };
  const alone = (symbol: string) => () => open({ ...query, symbols: [symbol] });
  if (options.symbols?.length && options.universe === undefined) {
    const parts = (await subjectsOf(snapshot.db, query)).map(({ name, contract, underlyingId }) => ({
      name,
      open: alone(contract || underlyingId === undefined ? name : `id:${underlyingId}`),
    }));
    return { parts: parts.sort((a, b) => (a.name < b.name ? -1 : 1)), warnings: [] };
  }
  const { members, warnings } = await membersOf(run);
  return {
    parts: members.map(({ entry }) => ({ name: entry.name, entry, open: alone(`id:${entry.id}`) })),
    warnings,
  };
}

const FETCH_OPTIONS = 'Fetch some with: barkeep backfill SYMBOL --options';

async function optionBars(run: Run): Promise<Reading> {
  const { timeframe, all } = run.options;
  return {
    ...(await optionParts(run, (query) => openOptionBars(run.snapshot, query))),
    columns: optionBarColumns(timeframe),
    span: all || isIntraday(timeframe) ? 'session' : 'month',
    fix: `${FETCH_OPTIONS} --timeframe ${storedTimeframe(timeframe)}`,
  };
}

async function contracts(run: Run): Promise<Reading> {
  const parts = await optionParts(run, (query) => openContractTable(run.snapshot.db, query));
  return { ...parts, columns: CONTRACT_TABLE, span: 'all', fix: FETCH_OPTIONS };
}

export const READERS: Record<OtherKind, (run: Run) => Promise<Reading>> = {
  trades: (run) => ticks(run, 'trades'),
  quotes: (run) => ticks(run, 'quotes'),
  chains,
  'option-bars': optionBars,
  'option-contracts': contracts,
};
