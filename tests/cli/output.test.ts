import { expect, onTestFinished, test, vi } from 'vitest';
import { type Format, printRows, type Row, table } from '../../src/cli/output.js';

async function printed(format: Format, ...chunks: Row[][]): Promise<string> {
  const write = vi.spyOn(process.stdout, 'write').mockClear().mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  await printRows(format, ['name', 'price'], chunks);
  return write.mock.calls.map(([text]) => text).join('');
}

test('a table aligns decimals, and drops control characters', () => {
  const rows = [
    { name: 'a\x1bb', price: 1234.5 },
    { name: 'tiny', price: 0.0001 },
  ];
  expect(table(rows).split('\n')).toEqual(['name       price', 'a b   1,234.5000', 'tiny      0.0001', '']);
});

test('CSV quotes text, and keeps a spreadsheet from running it', async () => {
  const rows = [
    { name: 'a, "b"', price: -1 },
    { name: '=1+1', price: null },
  ];
  expect(await printed('csv', rows)).toBe('name,price\n"a, ""b""",-1\n\'=1+1,\n');
});

test('chunks make one document, also when there are none', async () => {
  const row = { name: 'a', price: 1 };
  expect(JSON.parse(await printed('json', [row], [], [row]))).toEqual([row, row]);
  expect(await printed('json')).toBe('[]\n');
  expect(await printed('csv')).toBe('name,price\n');
});
