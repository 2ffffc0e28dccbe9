// Trades and quotes as the columns of a table, which are those of the SQL views.

import { UsageError } from '../base/errors.js';
import { snakeCase } from '../base/words.js';
import type { Batch, ColumnType, ColumnValues, TableColumn } from '../formats/columns.js';
import type { TickKind } from '../market/dataset.js';
import { dayNumber, type IsoDate } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { namesContract } from '../market/option-contract.js';
import { FIELD_TYPES, quoteSizeUnit, TICK_FIELDS, type TickField, type Ticks } from '../market/ticks.js';
import { isCanceled } from '../market/trade-conditions.js';
import type { Db } from '../store/database.js';
import { requireSymbol } from '../symbols/resolve.js';
import { backfillCommand } from './hints.js';
import type { Snapshot } from './stream-bars.js';
import { type Table, tableOf } from './table.js';
import { streamTicks, type TickQuery, type TickStream } from './ticks.js';

const COLUMN_TYPES: Record<(typeof FIELD_TYPES)[TickField], ColumnType> = {
  time: 'nanotime',
  price: 'number',
  size: 'number',
  label: 'text',
  id: 'id',
  sequence: 'long',
};

export function tickColumns(kind: TickKind): TableColumn[] {
  return [
    { name: 'symbol', type: 'text' },
    { name: 'session', type: 'date' },
    ...TICK_FIELDS[kind].map((field) => ({ name: snakeCase(field), type: COLUMN_TYPES[FIELD_TYPES[field]] })),
    kind === 'trades' ? { name: 'canceled', type: 'boolean' } : { name: 'size_unit', type: 'text' },
    { name: 'source', type: 'text' },
  ];
}

function canceledIn({ columns: { correction }, labels, length }: Ticks): Float64Array {
  const flags = new Float64Array(length);
  for (let row = 0; row < length; row++) {
    const code = correction[row] ?? Number.NaN;
    if (code >= 0 && isCanceled(labels[code] ?? null)) flags[row] = 1;
  }
  return flags;
}

function batchOf(symbol: string, ticks: Ticks, source: string): Batch {
  const { kind, session, length, columns, labels } = ticks;
  const day = dayNumber(session);
  const fields = TICK_FIELDS[kind].map((field): ColumnValues => {
    const type = FIELD_TYPES[field];
    if (type === 'time') return { day, nanos: columns[field] };
    return type === 'label' || type === 'id' ? { labels, codes: columns[field] } : columns[field];
  });
  const derived = kind === 'trades' ? canceledIn(ticks) : quoteSizeUnit(session);
  return { length, values: [symbol, day, ...fields, derived, source] };
}

/** Each is of one session. */
export async function* tickBatches(symbol: string, { chunks }: TickStream): AsyncGenerator<Batch> {
  for await (const { ticks, source } of chunks) yield batchOf(symbol, ticks, source);
}

/** The instrument whose ticks a user means. */
export function requireTraded(db: Db, text: string, on?: IsoDate): Promise<Instrument> {
  if (!namesContract(text)) return requireSymbol(db, text, on);
  throw new UsageError(
    'Barkeep keeps no trades or quotes of option contracts. It has their bars, and chains.',
  );
}

export async function openTicks(
  snapshot: Snapshot,
  instrument: Instrument,
  query: TickQuery,
): Promise<Table> {
  const { kind } = query;
  const stream = await streamTicks(snapshot, instrument, query);
  const none = `No ${kind} of ${instrument.symbol} match. Fetch some with: ${backfillCommand(instrument, kind, query)}`;
  const warnings = stream.sessions.length > 0 ? stream.warnings : [...stream.warnings, none];
  return tableOf(tickColumns(kind), warnings, tickBatches(instrument.symbol, stream));
}
