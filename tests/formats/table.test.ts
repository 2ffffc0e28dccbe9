import { Readable } from 'node:stream';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { SEPARATORS } from '../../src/formats/delimited.js';
import { type Bytes, withFile } from '../../src/formats/source.js';
import { readTable } from '../../src/formats/table.js';
import { scratchFile } from '../support/scratch.js';

async function read(bytes: Bytes) {
  const table = await readTable(bytes, (cells) => cells[0] === 'id');
  const rows: (readonly string[])[] = [];
  for await (const { cells } of table.rows) rows.push(cells);
  return { rows, skipped: table.skipped.map(({ line }) => line) };
}

test('any table comes back, however it was saved', async () => {
  const cell = fc.string({ unit: fc.constantFrom(...'aZ9é,;|\t ') }).map((text) => `x${text}x`);
  const saved = fc.record({
    rows: fc.array(fc.tuple(cell, cell, cell), { minLength: 1, maxLength: 8 }),
    separator: fc.constantFrom(...Object.values(SEPARATORS)),
    newline: fc.constantFrom('\n', '\r\n', '\r', '\n\n'),
    encoding: fc.constantFrom('utf8', 'utf16le', 'utf16be'),
    addBOM: fc.boolean(),
    title: fc.constantFrom([], ['My list']),
  });
  const roundTrip = fc.asyncProperty(saved, async ({ rows, separator, newline, encoding, addBOM, title }) => {
    const lines = [['id', 'a', 'b'], ...rows].map((cells) =>
      cells.map((each) => `"${each}"`).join(separator),
    );
    const bytes = iconv.encode([...title, ...lines].join(newline), encoding, { addBOM });
    expect((await read(Readable.from([bytes]))).rows).toEqual(rows);
  });
  await fc.assert(roundTrip, { seed: 1, numRuns: 150 });
});

test.each([
  ['windows-1252', 'Société Générale était à côté de la Défense'],
  ['gbk', '贵州茅台酒股份有限公司是中国的一个上市公司，我们在这里有大的发展'],
])('reads %s', async (encoding, name) => {
  const bytes = iconv.encode(`id,name\n1,${name}\n`, encoding);
  expect((await read(Readable.from([bytes]))).rows).toEqual([['1', name]]);
});

test('streams past the head, and sets titles, comments and footers aside', async () => {
  const name = 'é'.repeat(99);
  const text = `Report\r\nid;n\r\n# checked\r\n${`1;${name}\r\n`.repeat(1000)};\r\nTotal;9\r\nSource: us;\r\n`;
  const { rows, skipped } = await withFile(scratchFile(text), 1, read);
  expect([rows.length, [...new Set(rows.map(String))], skipped]).toEqual([
    1000,
    [`1,${name}`],
    [1, 3, 1005, 1006],
  ]);
});

test.each([
  ['line 3: A quote opens here', 'id,n\n1,a\n2,"b\n3,c\n'],
  ['line 2: A quote opens here', 'id,n\n1,"a\n2,"b"\n3,c\n'],
  ['line 2: The row has 3 cells and the header 2', 'id,n\n1,Apple, Inc.\n'],
  ['over the limit of 64 KB', `id,n\n1,${'x'.repeat(70_000)}\n`],
  ['over the limit of 0.1 MB', `id,n\n${`1,${'x'.repeat(200)}\n`.repeat(1000)}`],
  ['This is not text', 'PK\x03\x04\x14\0\x06\0\x08 workbook.xml'],
])('refuses with "%s"', async (message, text) => {
  await expect(withFile(scratchFile(text), 0.1, read)).rejects.toThrow(message);
});
