import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CellCache } from '../../src/formats/cell-cache.js';
import { parsedRows, type Row, readDelimited, SEPARATORS } from '../../src/formats/delimited.js';
import type { FileError } from '../../src/formats/file-error.js';
import { parseNumber } from '../../src/formats/numbers.js';
import { PlainLine } from '../../src/formats/plain-line.js';
import { decode } from '../../src/formats/text.js';

async function outcome(rows: AsyncIterable<Row>): Promise<Row[] | string> {
  const all: Row[] = [];
  try {
    for await (const row of rows) all.push(row);
  } catch (error) {
    return `${(error as FileError).line}: ${(error as FileError).message}`;
  }
  return all;
}

function lineOf(text: string): PlainLine {
  const line = new PlainLine(';', 100);
  line.bytes = Buffer.from(`${text}\n`);
  return line;
}

test('lines are cut as the parser would cut them, and fail on the same line', async () => {
  const word = fc.string({ unit: fc.constantFrom(...'a1. \té€\u200b\u00a0'), maxLength: 4 });
  const cell = fc.oneof(
    { weight: 20, arbitrary: word },
    { weight: 10, arbitrary: word.map((text) => `"${text}"`) },
    { weight: 3, arbitrary: fc.constantFrom('"a,b;c|d"', '"a""b"', '""""', '""') },
    { weight: 1, arbitrary: fc.constantFrom('"', '"a', 'a"', '="007"', ' "a"', '"a" ', '"a\nb"', '"a""') },
  );
  const files = fc.record({
    rows: fc.array(fc.array(cell, { maxLength: 4 }), { maxLength: 8 }),
    between: fc.constantFrom(...Object.values(SEPARATORS)),
    end: fc.constantFrom('', '\n'),
  });
  const agrees = fc.asyncProperty(files, async ({ rows, between, end }) => {
    const text = rows.map((cells) => cells.join(between)).join('\n') + end;
    const { chunks } = await decode(Readable.from([Buffer.from(text)]));
    const { separator, rows: cut } = await readDelimited(Readable.from([Buffer.from(text)]));
    expect(await outcome(cut)).toEqual(await outcome(parsedRows(chunks, { separator, width: 2 })));
  });
  await fc.assert(agrees, { seed: 1, numRuns: 500 });
});

test('a number from bytes is the number from text', () => {
  const digits = fc.string({ unit: fc.constantFrom(...'0123456789'), minLength: 1, maxLength: 12 });
  const mark = fc.constantFrom('point' as const, 'comma' as const);
  const agrees = fc.property(digits, fc.option(digits), mark, (whole, fraction, mark) => {
    const text = fraction === null ? whole : `${whole}${mark === 'point' ? '.' : ','}${fraction}`;
    const line = lineOf(`${text};"${text}";${text}x;`);
    line.mark = mark;
    line.cut(0);
    const value = parseNumber(text, mark);
    expect([...line.numbers.subarray(0, line.width)]).toEqual([value, value, Number.NaN, Number.NaN]);
  });
  fc.assert(agrees, { seed: 1, numRuns: 2000 });
});

test('a cell is read once, and rightly after the cache has overflowed', () => {
  let reads = 0;
  const cache = new CellCache(0, 0, ({ numbers }) => {
    reads++;
    return numbers[0];
  });
  const upTo = (length: number) => Array.from({ length }, (_, at) => at);
  function misread(values: number[]): number[] {
    const line = lineOf(values.join('\n'));
    let next = 0;
    return values.filter((value) => {
      next = line.cut(next);
      return cache.get(line) !== value;
    });
  }
  expect(misread([...upTo(1000), ...upTo(1000).reverse(), ...upTo(1000)])).toEqual([]);
  expect(reads).toBe(1000);
  expect(misread([...upTo(140_000), ...upTo(1000)])).toEqual([]);
});
