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
  LIST,
  listValue,
  TIMESTAMPTZ,
  VARCHAR,
} from '@duckdb/node-api';
import bindings from '@duckdb/node-bindings';
import { present } from '../base/errors.js';
import type { ColumnType } from './columns.js';
import { openDuckDb } from './duckdb.js';
import { EMPTY, type TableSpool } from './table-spool.js';

/** Cells of a row group, which DuckDB holds in memory. */
const GROUP_CELLS = 1_000_000;
const VECTOR_ROWS = bindings.vector_size();

/** A text travels as its code, as handing over a string takes a call for each. */
const SCANNED_AS: Record<ColumnType, DuckDBType> = {
  text: INTEGER,
  date: DATE,
  time: TIMESTAMPTZ,
  number: DOUBLE,
  boolean: BOOLEAN,
};

const doubles = new Float64Array(VECTOR_ROWS);
const integers = new Int32Array(VECTOR_ROWS);
const microseconds = new BigInt64Array(VECTOR_ROWS);
const flags = new Uint8Array(VECTOR_ROWS);
/** A bit for each row that has a value. */
const validity = new Int32Array(VECTOR_ROWS / 32);

function fillVector(vector: bindings.Vector, type: ColumnType, rows: number): void {
  let data: { buffer: ArrayBuffer; BYTES_PER_ELEMENT: number } = doubles;
  if (type === 'time') {
    for (let row = 0; row < rows; row++) microseconds[row] = BigInt(doubles[row] ?? 0) * 1000n;
    data = microseconds;
  } else if (type !== 'number') {
    const narrow = type === 'boolean' ? flags : integers;
    narrow.set(doubles);
    data = narrow;
  }
  bindings.copy_data_to_vector(vector, 0, data.buffer, 0, rows * data.BYTES_PER_ELEMENT);
}

function fillChunk(output: DuckDBDataChunk, { columns }: TableSpool, cells: Float64Array): void {
  const width = columns.length;
  const rows = cells.length / width;
  output.rowCount = rows;
  for (const [position, { type }] of columns.entries()) {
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
    fillVector(vector, type, rows);
    if (!hasEmpty) continue;
    bindings.vector_ensure_validity_writable(vector);
    bindings.copy_data_to_vector_validity(vector, 0, validity.buffer, 0, validity.byteLength);
  }
}

const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;
const identifier = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** Mid-scan, an exit would wait for DuckDB's thread for ever, as that waits for its next rows from ours. */
function killSelf(): void {
  process.kill(process.pid, 'SIGKILL');
}

interface Scan {
  readonly spool: TableSpool;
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
        for (const [position, { type }] of present(this.#scan).spool.columns.entries())
          info.addResultColumn(`c${position}`, SCANNED_AS[type]);
      },
      initFunction: () => undefined,
      mainFunction: (_, output) => {
        const { spool, parts, signal } = present(this.#scan);
        signal.throwIfAborted();
        const { value: cells } = parts.next();
        if (cells) fillChunk(output, spool, cells);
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
    const texts = columns.flatMap(({ type }, position) => (type === 'text' ? [position] : []));
    const selected = columns.map(({ name, type }, position) => {
      const value = type === 'text' ? `$${texts.indexOf(position) + 1}[c${position} + 1]` : `c${position}`;
      return `${value} as ${identifier(name)}`;
    });
    const parts = spool.read(VECTOR_ROWS);
    this.#scan = { spool, parts, signal };
    process.on('exit', killSelf);
    try {
      await this.connection.run(
        `copy (select ${selected} from spooled()) to ${literal(file)}
         (format parquet, compression zstd, row_group_size ${Math.ceil(GROUP_CELLS / columns.length)})`,
        texts.map((position) => listValue(spool.labels(position))),
        texts.map(() => LIST(VARCHAR)),
      );
    } catch (error) {
      signal.throwIfAborted();
      throw error;
    } finally {
      process.off('exit', killSelf);
      parts.return(undefined);
    }
  }
}
