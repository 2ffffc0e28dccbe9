import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { type Cell, csvLine } from '../../src/base/csv.js';
import type { Batch, TableColumn } from '../../src/formats/columns.js';
import { TableSpool } from '../../src/formats/table-spool.js';
import { CSV_LINES, JSON_LINES, lineWriter } from '../../src/formats/write-lines.js';
import { ParquetWriter } from '../../src/formats/write-parquet.js';
import { DAY_MS, dateOfDay } from '../../src/market/dates.js';
import { parquetRows, scratchFolder } from './support.js';

const COLUMNS: TableColumn[] = [
  { name: 'text', type: 'text' },
  { name: 'date', type: 'date' },
  { name: 'time', type: 'time' },
  { name: `a "number's" name`, type: 'number' },
  { name: 'same', type: 'text' },
  { name: 'flag', type: 'boolean' },
];

const row = fc.record({
  text: fc.oneof(fc.constantFrom('', 'null', '=1', 'a,"b"\n', "it's", 'é\\'), fc.string({ maxLength: 20 })),
  time: fc.integer({ min: -3e12, max: 4e12 }),
  number: fc.oneof(fc.double(), fc.constantFrom(Number.NaN, -0, Number.POSITIVE_INFINITY, 0.1)),
});
type Row = { text: string; time: number; number: number };

const dayOf = ({ time }: Row) => Math.floor(time / DAY_MS);

function batchOf(rows: Row[]): Batch {
  const labels = [...new Set(rows.map(({ text }) => text))].sort();
  const column = (value: (each: Row) => number) => Float64Array.from(rows, value);
  const texts = { labels, codes: column(({ text }) => labels.indexOf(text)) };
  const numbers = [column(dayOf), column(({ time }) => time), column(({ number }) => number)];
  return { length: rows.length, values: [texts, ...numbers, '@all', true] };
}

function cellsOf(each: Row): Cell[] {
  const number = Number.isNaN(each.number) ? null : each.number;
  return [each.text, dateOfDay(dayOf(each)), new Date(each.time).toISOString(), number, '@all', true];
}

const jsonOf = (each: Row) =>
  JSON.stringify(Object.fromEntries(cellsOf(each).map((cell, at) => [COLUMNS[at]?.name, cell])));

test('lines made from columns are those made from rows', () => {
  fc.assert(
    fc.property(fc.array(row), (rows) => {
      expect(lineWriter(CSV_LINES, COLUMNS)(batchOf(rows))).toBe(rows.map(cellsOf).map(csvLine).join(''));
      expect(lineWriter(JSON_LINES, COLUMNS)(batchOf(rows))).toBe(
        rows.map((each) => `${jsonOf(each)}\n`).join(''),
      );
    }),
    { seed: 3, numRuns: 200 },
  );
});

test('Parquet holds the rows exactly, and its digest and bytes depend on nothing else', async () => {
  const folder = scratchFolder();
  const writer = await ParquetWriter.open(join(folder, 'temp'));
  onTestFinished(writer.close);
  let files = 0;
  async function write(rows: Row[], rowsAtOnce: number) {
    const spool = new TableSpool(join(folder, `${files++}`), COLUMNS);
    for (let start = 0; start < rows.length; start += rowsAtOnce) {
      const batch = batchOf(rows.slice(start, start + rowsAtOnce));
      spool.add(batch, 0, batch.length);
    }
    const digest = spool.finish();
    const file = `${spool.file}.parquet`;
    await writer.write(spool, file, new AbortController().signal);
    return { digest, file, bytes: readFileSync(file, 'latin1') };
  }

  // Around the 2,048 rows that DuckDB takes at a time, and past those that a spool holds back.
  for (const numRuns of [1, 2047, 2048, 2049, 6000]) {
    const rows = fc.sample(row, { seed: numRuns, numRuns });
    const { file, ...whole } = await write(rows, rows.length);
    const read = await parquetRows(
      file,
      `* replace (strftime(make_timestamp(epoch_us(time)), '%xT%X.%gZ') as time)`,
      '',
    );
    expect(read.map((each) => JSON.stringify(each))).toEqual(rows.map(jsonOf));
    expect(await write(rows, 77)).toMatchObject(whole);
    const renamed = rows.map((each) => ({ ...each, text: `${each.text}.` }));
    expect((await write(renamed, 77)).digest).not.toBe(whole.digest);
  }
});

test('a write that is cancelled stops with the reason, and a process that exits during one does not hang', async () => {
  const folder = scratchFolder();
  const writer = await ParquetWriter.open(join(folder, 'temp'));
  onTestFinished(writer.close);
  const spool = new TableSpool(join(folder, 'spool'), [{ name: 'a', type: 'number' }]);
  spool.add({ length: 1, values: [Float64Array.of(1)] }, 0, 1);
  spool.finish();
  const reason = new Error('Cancelled.');
  await expect(writer.write(spool, join(folder, 'a'), AbortSignal.abort(reason))).rejects.toBe(reason);

  const script = `
    import { ParquetWriter } from '${new URL('../../dist/src/formats/write-parquet.js', import.meta.url)}';
    const spool = { columns: [{ name: 'a', type: 'number' }], width: 1, labels: () => [], *read() { setImmediate(() => process.exit(1)); for (;;) yield Float64Array.of(1); } };
    await (await ParquetWriter.open('temp')).write(spool, 'b', new AbortController().signal);`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', script], { cwd: folder });
  onTestFinished(() => void child.kill('SIGKILL'));
  expect(await once(child, 'exit')).toEqual([null, 'SIGKILL']);
});

test('texts come back whatever the width of their codes', async () => {
  const folder = scratchFolder();
  const writer = await ParquetWriter.open(join(folder, 'temp'));
  onTestFinished(writer.close);
  for (const length of [255, 256, 65_535, 65_536]) {
    const spool = new TableSpool(join(folder, `${length}`), [
      { name: 'text', type: 'text' },
      { name: 'code', type: 'number' },
    ]);
    const codes = Float64Array.from({ length }, (_, code) => code);
    spool.add(
      { length, values: [{ labels: Array.from(codes, (code) => `S${code}`), codes }, codes] },
      0,
      length,
    );
    spool.finish();
    await writer.write(spool, `${spool.file}.parquet`, new AbortController().signal);
    const right = `count(*) filter (text = 'S' || code::int)::int as rows`;
    expect(await parquetRows(`${spool.file}.parquet`, right, '')).toEqual([{ rows: length }]);
  }
});
