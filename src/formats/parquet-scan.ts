// A spool as a table that DuckDB scans, and the query that gives its columns their types.

import {
  BOOLEAN,
  DATE,
  DOUBLE,
  type DuckDBDataChunk,
  type DuckDBType,
  INTEGER,
  TIMESTAMPTZ,
  VARCHAR,
} from '@duckdb/node-api';
import bindings from '@duckdb/node-bindings';
import { present } from '../base/errors.js';
import { type ColumnType, NANOS_A_DAY } from './columns.js';
import { EMPTY, type TableSpool } from './table-spool.js';

export const VECTOR_ROWS = bindings.vector_size();

const doubles = new Float64Array(VECTOR_ROWS);
/** A bit for each row that has a value. */
const validity = new Int32Array(VECTOR_ROWS / 32);

/** How a column is handed to DuckDB. */
interface ScannedColumn {
  readonly type: DuckDBType;
  /** The first so many of `doubles`, as DuckDB holds that type in memory. */
  convert(rows: number): { buffer: ArrayBuffer; BYTES_PER_ELEMENT: number };
}

function scanned(type: ColumnType): ScannedColumn {
  if (['number', 'long', 'id', 'nanotime'].includes(type)) return { type: DOUBLE, convert: () => doubles };
  if (type === 'time') {
    const microseconds = new BigInt64Array(VECTOR_ROWS);
    return {
      type: TIMESTAMPTZ,
      convert(rows) {
        for (let row = 0; row < rows; row++)
          if (doubles[row] !== EMPTY) microseconds[row] = BigInt(doubles[row] ?? 0) * 1000n;
        return microseconds;
      },
    };
  }
  const integers = type === 'boolean' ? new Uint8Array(VECTOR_ROWS) : new Int32Array(VECTOR_ROWS);
  return {
    type: type === 'date' ? DATE : type === 'boolean' ? BOOLEAN : INTEGER,
    convert() {
      integers.set(doubles);
      return integers;
    },
  };
}

function putValidity(vector: bindings.Vector): void {
  bindings.vector_ensure_validity_writable(vector);
  bindings.copy_data_to_vector_validity(vector, 0, validity.buffer, 0, validity.byteLength);
}

function fillChunk(output: DuckDBDataChunk, columns: readonly ScannedColumn[], cells: Float64Array): void {
  const width = columns.length;
  const rows = cells.length / width;
  output.rowCount = rows;
  for (const [position, { convert }] of columns.entries()) {
    let hasEmpty = false;
    validity.fill(-1);
    for (let row = 0, at = position; row < rows; row++, at += width) {
      const value = cells[at] ?? EMPTY;
      doubles[row] = value;
      if (value !== EMPTY) continue;
      validity[row >> 5] = (validity[row >> 5] ?? 0) & ~(1 << row);
      hasEmpty = true;
    }
    const vector = bindings.data_chunk_get_vector(output.chunk, position);
    const data = convert(rows);
    bindings.copy_data_to_vector(vector, 0, data.buffer, 0, rows * data.BYTES_PER_ELEMENT);
    if (hasEmpty) putValidity(vector);
  }
}

function idPositions({ columns }: TableSpool): number[] {
  return columns.flatMap(({ type }, position) => (type === 'id' ? position : []));
}

/** The texts among the ids may be a million, which no list in the query could hold. So each is handed over. */
function fillIds(output: DuckDBDataChunk, spool: TableSpool, cells: Float64Array): void {
  const { width } = spool;
  for (const [extra, position] of idPositions(spool).entries()) {
    const labels = spool.labels(position);
    const vector = bindings.data_chunk_get_vector(output.chunk, width + extra);
    validity.fill(0);
    for (let row = 0, at = position; at < cells.length; row++, at += width) {
      const code = cells[at] ?? EMPTY;
      if (code >= 0) continue;
      bindings.vector_assign_string_element(vector, row, present(labels[-1 - code]));
      validity[row >> 5] = (validity[row >> 5] ?? 0) | (1 << row);
    }
    putValidity(vector);
  }
}

export const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;
const identifier = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** A text is handed over as its code, since a string would take a call for each row. */
function selection(spool: TableSpool): string[] {
  let nextDay = spool.columns.length;
  return spool.columns.map(({ name, type }, position) => {
    const cell = `c${position}`;
    const labels = type === 'text' ? JSON.stringify(spool.labels(position)) : '';
    const values: Partial<Record<ColumnType, string>> = {
      text: `(${literal(labels)}::json::varchar[])[${cell} + 1]`,
      id: `coalesce(text${position}, ${cell}::bigint::varchar)`,
      long: `${cell}::bigint`,
      nanotime: `make_timestamp_ns(c${nextDay}::bigint * ${NANOS_A_DAY} + ${cell}::bigint)`,
    };
    if (type === 'nanotime') nextDay++;
    return `${values[type] ?? cell} as ${identifier(name)}`;
  });
}

export interface SpoolScan {
  /** Of each cell of a row, and then the text of each id. */
  readonly columns: readonly (readonly [name: string, type: DuckDBType])[];
  readonly selection: string;
  fill(output: DuckDBDataChunk, cells: Float64Array): void;
}

export function scanOf(spool: TableSpool): SpoolScan {
  const cells = Array.from({ length: spool.width }, (_, position) =>
    scanned(spool.columns[position]?.type ?? 'integer'),
  );
  return {
    columns: [
      ...cells.map(({ type }, position) => [`c${position}`, type] as const),
      ...idPositions(spool).map((position) => [`text${position}`, VARCHAR] as const),
    ],
    selection: selection(spool).join(),
    fill(output, values) {
      fillChunk(output, cells, values);
      fillIds(output, spool, values);
    },
  };
}
