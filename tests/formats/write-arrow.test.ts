import { tableFromIPC } from 'apache-arrow';
import { expect, test } from 'vitest';
import { ArrowWriter } from '../../src/formats/write-arrow.js';

test('rows come back whole across batches, and no part of the stream passes for all of it', () => {
  const writer = new ArrowWriter(
    [
      { name: 'name', type: 'text', labels: ['a'] },
      { name: 'value', type: 'number' },
    ],
    {},
  );
  const expected: object[] = [];
  const sent: Uint8Array[] = [];
  for (const [number, length] of [20_000, 1, 70_000, 9].entries()) {
    const values = Float64Array.from({ length }, (_, row) => (row % 1000 === 7 ? Number.NaN : row / 3));
    const labels = ['a', `mixed ${number}`];
    const codes = values.map((_, row) => row % 2);
    for (const [row, value] of values.entries())
      expected.push({ name: labels[row % 2], value: Number.isNaN(value) ? null : value });
    sent.push(...writer.add({ length, values: [{ labels, codes }, values] }));
    values.fill(-1);
    if (sent.length > 0)
      expect(() =>
        tableFromIPC(Buffer.concat(sent))
          .toArray()
          .map((row) => row.value),
      ).toThrow();
  }
  expect(sent.length).toBeGreaterThan(0);
  const table = tableFromIPC(Buffer.concat([...sent, ...writer.end({})]));
  expect(table.toArray().map((row) => row.toJSON())).toEqual(expected);
});
