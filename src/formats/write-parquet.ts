// DuckDB encodes the file. It scans the spool through a table function, so it holds only a row group at a time.

import {
  BOOLEAN,
  DATE,
  DOUBLE,
  type DuckDBConnection,
  type DuckDBDataChunk,
  DuckDBTableFunction,
  type DuckDBType,
  INTEGER,
  TIMESTAMPTZ,
} from '@duckdb/node-api';
import bindings from '@duckdb/node-bindings';
import { present } from '../base/errors.js';
import { type ColumnType, NANOS_A_DAY } from './columns.js';
import { openDuckDb } from './duckdb.js';
import { markAsUtc } from './parquet-utc.js';
import { EMPTY, type TableSpool } from './table-spool.js';

/** Cells of a row group, which DuckDB holds in memory. */
const GROUP_CELLS = 1_000_000;
const VECTOR_ROWS = bindings.vector_size();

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
    if (!hasEmpty) continue;
    bindings.vector_ensure_validity_writable(vector);
    bindings.copy_data_to_vector_validity(vector, 0, validity.buffer, 0, validity.byteLength);
  }
}

const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;
const identifier = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** A text is handed over as its code, since a string would take a call for each row. */
function selection(spool: TableSpool): string[] {
  let nextDay = spool.columns.length;
  return spool.columns.map(({ name, type }, position) => {
    const cell = `c${position}`;
    const labels = `(${literal(JSON.stringify(spool.labels(position)))}::json::varchar[])`;
    const values: Partial<Record<ColumnType, string>> = {
      text: `${labels}[${cell} + 1]`,
      id: `case when ${cell} < 0 then ${labels}[-${cell}::bigint] else ${cell}::bigint::varchar end`,
      long: `${cell}::bigint`,
      nanotime: `make_timestamp_ns(c${nextDay}::bigint * ${NANOS_A_DAY} + ${cell}::bigint)`,
    };
    if (type === 'nanotime') nextDay++;
    return `${values[type] ?? cell} as ${identifier(name)}`;
  });
}

/** Mid-scan, an exit would wait for DuckDB's thread for ever, as that waits for its next rows from ours. */
function killSelf(): void {
  process.kill(process.pid, 'SIGKILL');
}

interface Scan {
  readonly columns: readonly ScannedColumn[];
  readonly parts: Generator<Float64Array, undefined>;
  readonly signal: AbortSignal;
}

/** Writes one file at a time. The same rows give the same bytes. */
export class ParquetWriter {
  #scan: Scan | undefined;

  private constructor(
    private readonly connection: DuckDBConnection,
    readonly close: () => void,
  ) {
    const scan = DuckDBTableFunction.create({
      name: 'spooled',
      bindFunction: (info) => {
        for (const [position, { type }] of present(this.#scan).columns.entries())
          info.addResultColumn(`c${position}`, type);
      },
      initFunction: () => undefined,
      mainFunction: (_, output) => {
        const { columns, parts, signal } = present(this.#scan);
        signal.throwIfAborted();
        const { value: cells } = parts.next();
        if (cells) fillChunk(output, columns, cells);
        else output.rowCount = 0;
      },
    });
    connection.registerTableFunction(scan);
    scan.destroySync();
  }

  static async open(tempFolder: string): Promise<ParquetWriter> {
    const { connection, close } = await openDuckDb(tempFolder);
    return new ParquetWriter(connection, close);
  }

  /** @param spool Finished. */
  async write(spool: TableSpool, file: string, signal: AbortSignal): Promise<void> {
    const { columns } = spool;
    const nanotimes = columns.filter(({ type }) => type === 'nanotime').map(({ name }) => name);
    const parts = spool.read(VECTOR_ROWS);
    this.#scan = {
      columns: [...columns.map(({ type }) => scanned(type)), ...nanotimes.map(() => scanned('integer'))],
      parts,
      signal,
    };
    process.on('exit', killSelf);
    try {
      await this.connection.run(
        `copy (select ${selection(spool)} from spooled()) to ${literal(file)}
         (format parquet, compression zstd, row_group_size ${Math.ceil(GROUP_CELLS / columns.length)})`,
      );
    } catch (error) {
      signal.throwIfAborted();
      throw error;
    } finally {
      process.off('exit', killSelf);
      parts.return(undefined);
    }
    await markAsUtc(file, nanotimes);
  }
}
