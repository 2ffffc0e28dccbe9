import { join } from 'node:path';
import { tableFromIPC } from 'apache-arrow';
import { expect, test } from 'vitest';
import type { Batch, TableColumn } from '../../src/formats/columns.js';
import { TableSpool } from '../../src/formats/table-spool.js';
import { ArrowWriter } from '../../src/formats/write-arrow.js';
import { CSV_LINES, JSON_LINES, lineWriter } from '../../src/formats/write-lines.js';
import { ParquetWriter } from '../../src/formats/write-parquet.js';
import { parquetRows, scratchFolder } from '../export/support.js';
import { arrowRows } from '../support/tables.js';

const COLUMNS: TableColumn[] = [
  { name: 'at', type: 'nanotime' },
  { name: 'id', type: 'id' },
  { name: 'text', type: 'text' },
  { name: 'long', type: 'long' },
  { name: 'flag', type: 'boolean' },
  { name: 'day', type: 'date' },
  { name: 'ms', type: 'time' },
];

const of = (...values: number[]) => Float64Array.from(values);
const labels = ['unused', '@,T', 'né "07"'];
const BATCH: Batch = {
  length: 4,
  values: [
    // A venue may stamp a tick before midnight, and in winter a session runs past the next.
    { day: 20_000, nanos: of(1, -1, 90_000_123_456_789, Number.NaN, 7) },
    { labels, codes: of(0, 999_999_999_999_999, -3, Number.NaN, 7) },
    { labels, codes: of(1, Number.NaN, 2, 1, 0) },
    of(-1, 2 ** 53 - 1, Number.NaN, 2 ** 32, 7),
    of(0, 1, 1, 0, 1),
    of(0, Number.NaN, 20_000, -1, 7),
    of(1_728_000_000_001, Number.NaN, -1, 0, 7),
  ],
};
const ROWS = [
  ['2024-10-04T00:00:00.000000001Z', '0', '@,T', -1, false, '1970-01-01', '2024-10-04T00:00:00.001Z'],
  ['2024-10-03T23:59:59.999999999Z', '999999999999999', null, 2 ** 53 - 1, true, null, null],
  [
    '2024-10-05T01:00:00.123456789Z',
    'né "07"',
    'né "07"',
    null,
    true,
    '2024-10-04',
    '1969-12-31T23:59:59.999Z',
  ],
  [null, null, '@,T', 2 ** 32, false, '1969-12-31', '1970-01-01T00:00:00.000Z'],
].map((row) => Object.fromEntries(COLUMNS.map(({ name }, at) => [name, row[at]])));

test('JSON and CSV spell every type, and leave an empty cell empty', () => {
  const lines = lineWriter(JSON_LINES, COLUMNS)(BATCH).trimEnd().split('\n');
  expect(lines.map((line) => JSON.parse(line))).toEqual(ROWS);
  expect(lineWriter(CSV_LINES, COLUMNS)(BATCH).split('\n').slice(2)).toEqual([
    '2024-10-05T01:00:00.123456789Z,"né ""07""","né ""07""",,true,2024-10-04,1969-12-31T23:59:59.999Z',
    ',,"@,T",4294967296,false,1969-12-31,1970-01-01T00:00:00.000Z',
    '',
  ]);
});

test('Arrow has the same values, also where rows are joined and cut into batches', () => {
  const writer = new ArrowWriter(COLUMNS, {});
  const short = { ...BATCH, length: 3 };
  const times = 11_000;
  const pieces = Array.from({ length: times }, () => writer.add(short)).flat();
  const bytes = Buffer.concat([...pieces, ...writer.add(BATCH), ...writer.end({})]);
  const table = tableFromIPC(bytes);
  expect(table.batches).toHaveLength(2);
  expect(table.getChild('text')?.data[0]?.dictionary?.toArray()).toEqual(labels.slice(1));
  const expected = [...Array(100).fill(ROWS.slice(0, 3)).flat(), ...ROWS];
  expect(arrowRows(table.slice(3 * (times - 100)))).toEqual(expected);
});

test('Parquet has them too, with nanoseconds in UTC', async () => {
  const folder = scratchFolder();
  const [spool, file] = [new TableSpool(join(folder, 'spool'), COLUMNS), join(folder, 'rows.parquet')];
  spool.add(BATCH, 0, BATCH.length);
  spool.finish();
  const writer = await ParquetWriter.open(folder);
  await writer.write(spool, file, new AbortController().signal).finally(writer.close);

  // DuckDB reads a time in UTC to the microsecond. The Python tests read the nanoseconds.
  const columns =
    'epoch_us("at") as "at", typeof("at") as type, id, text, long, flag, day, epoch_ms(ms) as ms';
  const rows = await parquetRows(file, columns, '');
  expect(rows).toMatchObject(
    ROWS.map(({ id, text, long, flag, day, ms }) => ({
      type: 'TIMESTAMP WITH TIME ZONE',
      ...{ id, text, flag, day },
      long: long && String(long),
      ms: ms && String(Date.parse(String(ms))),
    })),
  );
  expect(rows.map(({ at }) => at)).toEqual([
    '1728000000000000',
    '1727999999999999',
    '1728090000123456',
    null,
  ]);
});
