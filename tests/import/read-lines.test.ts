import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { FileError } from '../../src/formats/file-error.js';
import { dialectOf } from '../../src/import/dialect.js';
import { LIMITS } from '../../src/import/limits.js';
import { openSheet } from '../../src/import/open-sheet.js';
import { FIELDS } from '../../src/import/raw-rows.js';
import { spoolRows } from '../../src/import/reading.js';
import { Spool } from '../../src/import/spool.js';
import { fieldsOf } from '../../src/import/value-columns.js';
import { scratchFile, scratchFolder } from '../support/scratch.js';

/** All that comes of a file's rows, and how many of them came as text. */
async function spooled(path: string, folder: string, options: object, fromBytes: boolean) {
  const setting = {
    folder,
    options,
    limits: { ...LIMITS, symbols: 5 },
    signal: new AbortController().signal,
  };
  let asText = 0;
  let spool: Spool | undefined;
  try {
    const dialect = await dialectOf(await openSheet(path, setting), options, setting.signal);
    const sheet = await openSheet(path, setting);
    async function* rows() {
      for await (const row of sheet.rows) {
        asText++;
        yield row;
      }
    }
    spool = new Spool(join(folder, 'spool'), fieldsOf(dialect.layout), 5);
    const offerLines = fromBytes ? sheet.offerLines : undefined;
    const unreadable = await spoolRows({ ...sheet, rows: rows(), offerLines }, dialect, spool, setting);
    const columns = [];
    for (const ticker of spool.tickers)
      for (const each of spool.rowsOf(ticker))
        columns.push([ticker, FIELDS.map((field) => [...each[field].subarray(0, each.length)])]);
    return { asText, result: { columns, unreadable, skipped: sheet.skipped } };
  } catch (error) {
    return { asText, result: [(error as FileError).line, (error as FileError).message] };
  } finally {
    spool?.close();
  }
}

const mostly = (usual: fc.Arbitrary<string>, ...odd: string[]) =>
  fc.oneof({ weight: 24, arbitrary: usual }, { weight: 1, arbitrary: fc.constantFrom(...odd) });
const number = mostly(
  fc.nat(99_999).map((cents) => (cents / 100).toFixed(2)),
  ...[
    '',
    'null',
    'abc',
    '-1',
    ' 2.5',
    '$3.25',
    '1e3',
    '"4.25"',
    '2:1',
    '187.14999389648438',
    '.5',
    '5.',
    '1.2.3',
  ],
);
const CELLS = {
  ticker: mostly(fc.constantFrom('A', 'brk-b', '"C"'), '', '!', '#N/A', '# note', 'TOTAL', ' A', '7203.T'),
  date: mostly(
    fc.constantFrom('2024-03-12', '2024-03-13', '2023-01-05'),
    '',
    'soon',
    '01/02/2024',
    '20240314',
  ),
  time: mostly(fc.constantFrom('09:30', '09:31:00-04:00'), '', '25:61'),
  per: fc.oneof(
    { weight: 99, arbitrary: fc.constant('D') },
    { weight: 1, arbitrary: fc.constantFrom('W', '') },
  ),
  open: number,
  high: number,
  low: number,
  close: number,
  volume: number,
  split: number,
  vw: number,
};
type Name = keyof typeof CELLS;

test('lines that are read from their bytes give just what their rows would', async () => {
  const folder = scratchFolder();
  const files = fc.record({
    optional: fc.subarray<Name>(['ticker', 'time', 'per', 'volume', 'split', 'vw']),
    isReversed: fc.boolean(),
    rows: fc.array(
      fc.tuple(
        fc.record(CELLS),
        mostly(fc.constant('ROW'), 'ROW;', 'ROW;1', 'SHORT', 'HEADER', 'Source: us', ''),
      ),
      { minLength: 6, maxLength: 20 },
    ),
    decimal: fc.constantFrom('point', 'comma'),
    divideBy: fc.constantFrom(undefined, 100),
  });
  let fromBytes = 0;
  const agrees = fc.asyncProperty(files, async ({ optional, isReversed, rows, ...options }) => {
    const wanted = ['date', 'open', 'high', 'low', 'close', ...optional];
    const names = (Object.keys(CELLS) as Name[]).filter((name) => wanted.includes(name));
    if (isReversed) names.reverse();
    const lines = rows.map(([row, form]) => {
      const cells = names.map((name) =>
        options.decimal === 'comma' ? row[name].replace('.', ',') : row[name],
      );
      if (form === 'HEADER') return names.join(';');
      return form === 'SHORT' ? cells.slice(0, -1).join(';') : form.replace('ROW', () => cells.join(';'));
    });
    const path = scratchFile([names.join(';'), ...lines, ''].join('\n'));
    const [fast, plain] = [
      await spooled(path, folder, options, true),
      await spooled(path, folder, options, false),
    ];
    expect(fast.result).toEqual(plain.result);
    fromBytes += plain.asText - fast.asText;
  });
  await fc.assert(agrees, { seed: 1, numRuns: 200 });
  expect(fromBytes).toBeGreaterThan(1000);
});
