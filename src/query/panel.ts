// The bars of many instruments as one long table.

import { present, UsageError } from '../base/errors.js';
import { someOf } from '../base/words.js';
import type { Batch, TableColumn } from '../formats/columns.js';
import { type Column, firstRowFrom, sliceBars } from '../market/bar-columns.js';
import { dayNumber } from '../market/dates.js';
import { storedTimeframe } from '../market/interval.js';
import { type DateRanges, hull } from '../market/ranges.js';
import { listSources } from '../store/sources/sources.js';
import { withBars } from '../store/symbols/instruments.js';
import { marketWarnings } from '../symbols/market-coverage.js';
import { type Member, type MemberSelection, selectMembers } from '../symbols/members.js';
import { requireUniverse } from '../symbols/universe.js';
import { type BarQuery, indicatorsOf } from './bar-query.js';
import { batchOf, tableColumns } from './bar-table.js';
import type { Chunk } from './instrument-bars.js';
import { type Snapshot, streamBars } from './stream-bars.js';
import { positionsOf, type Table, type TableNotes } from './table.js';

export interface PanelQuery extends BarQuery, Omit<MemberSelection, 'from' | 'to'> {
  /** Keeps only the days on which each instrument was in the universe. */
  readonly membersOnly?: boolean;
  /** The columns after the symbol and the date or time. */
  readonly fields?: readonly string[];
}

export interface PanelNotes extends TableNotes {
  /** The symbol in the rows, for each one that was asked for by another name. */
  readonly aliases: Readonly<Record<string, string>>;
}

/** By symbol, and then oldest first. */
export type Panel = Table<PanelNotes>;

const INSTRUMENT_ID: TableColumn = { name: 'instrument_id', type: 'integer' };

/** Their positions among all the columns. */
function chooseColumns(all: readonly TableColumn[], fields: PanelQuery['fields']): number[] {
  const names = all.map(({ name }) => name);
  const wanted = fields ?? names.filter((name) => name !== INSTRUMENT_ID.name);
  const hint = `Use some of ${names.slice(2).join(', ')}. "with" adds indicators.`;
  return positionsOf(all, [...names.slice(0, 2), ...wanted], hint);
}

/** The open and the close are always read, for the warnings. */
function unreadBy({ timeframe, fields, with: indicators = [] }: PanelQuery): Set<Column> {
  if (indicators.length > 0 || timeframe !== storedTimeframe(timeframe)) return new Set();
  const lacks = (...names: string[]): boolean => fields?.every((field) => !names.includes(field)) ?? false;
  return new Set([
    'vwap',
    'trades',
    // Whether any of the three was filled in shows only in all of them.
    ...(lacks('open', 'high', 'low') ? (['high', 'low'] as const) : []),
    ...(lacks('volume') ? (['volume'] as const) : []),
  ]);
}

/** Indicators have seen the other days, so a member's first day has its return. */
function during(spells: DateRanges, chunk: Chunk): Chunk[] {
  return spells.flatMap(({ from, to }) => {
    const [start, end] = [
      firstRowFrom(chunk.bars, dayNumber(from)),
      firstRowFrom(chunk.bars, dayNumber(to) + 1),
    ];
    const values = chunk.values.map((column) => column.subarray(start, end));
    return start < end ? { bars: sliceBars(chunk.bars, start, end), values, traded: undefined } : [];
  });
}

async function membersOf(
  { db, calendars, now }: Snapshot,
  query: PanelQuery,
): Promise<{ members: readonly Member[]; aliases: PanelNotes['aliases']; warnings: string[] }> {
  const { universe, membersOnly, all, on } = query;
  let { from } = query;
  if (universe !== undefined && membersOnly) from ??= hull((await requireUniverse(db, universe)).known)?.from;
  const { members, aliases, warnings } = await selectMembers(db, { ...query, from }, now);
  if (universe !== undefined && !from && !on) {
    warnings.push(
      `These are the last members of ${universe} alone, which flatters a backtest. Give a first day to have those who left too.`,
    );
  }
  if (!all) return { members, aliases, warnings };
  const timeframe = storedTimeframe(query.timeframe);
  const stored = await withBars(db, timeframe);
  warnings.push(...(await marketWarnings(db, calendars.XNYS, timeframe, query, now)));
  return { members: members.filter(({ instrument }) => stored.has(instrument.id)), aliases, warnings };
}

export async function openPanel(snapshot: Snapshot, query: PanelQuery): Promise<Panel> {
  if (query.membersOnly && query.universe === undefined)
    throw new UsageError('"membersOnly" keeps the days of membership, so give a universe too.');
  const every = [...tableColumns(query), INSTRUMENT_ID];
  const chosen = chooseColumns(every, query.fields);
  const { members, aliases, warnings: general } = await membersOf(snapshot, query);
  const labels = new Map([
    ['symbol', members.map(({ name }) => name)],
    ['source', (await listSources(snapshot.db)).map(({ name }) => name)],
  ]);

  async function* read(): AsyncGenerator<Batch, PanelNotes> {
    const warnings: string[] = [];
    const [empty, renamed]: [string[], string[]] = [[], []];
    let [count, position] = [0, 0];
    const instruments = members.map(({ instrument }) => instrument);
    const sparing = { ...snapshot, unread: unreadBy(query) };
    for await (const stream of streamBars(sparing, instruments, query, indicatorsOf(query))) {
      const { instrument, name, spells, isNamed } = present(members[position++]);
      const before = count;
      for await (const chunk of stream.chunks) {
        for (const part of query.membersOnly && spells && !isNamed ? during(spells, chunk) : [chunk]) {
          const { length, values } = batchOf(name, part);
          const all = [...values, instrument.id];
          count += length;
          yield { length, values: chosen.map((column) => present(all[column])) };
        }
      }
      warnings.push(...stream.warnings);
      if (count === before) empty.push(name);
      else if (name !== instrument.symbol) renamed.push(`${name} is an earlier ${instrument.symbol}`);
    }
    if (renamed.length > 0)
      warnings.unshift(`A company whose ticker has passed to another has its id added: ${someOf(renamed)}.`);
    if (empty.length > 0 && !query.all) warnings.unshift(`No bars of ${someOf(empty, 20)} match.`);
    return { count, aliases, warnings: [...general, ...warnings] };
  }

  const columns = chosen.map((column) => present(every[column]));
  return { columns: columns.map((column) => ({ ...column, labels: labels.get(column.name) })), read };
}
