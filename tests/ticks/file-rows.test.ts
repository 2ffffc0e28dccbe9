import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TickBuffer } from '../../src/market/tick-buffer.js';
import { TickFileReader } from '../../src/providers/polygon/tick-file-rows.js';
import type { UnreadableRow } from '../../src/providers/provider.js';
import { rowsOf } from './support.js';

const SESSION = '2025-10-08';
const HEADER =
  'ticker,conditions,correction,exchange,id,participant_timestamp,price,sequence_number,sip_timestamp,size,tape,trf_id,trf_timestamp';

function read(lines: string[]) {
  const buffer = new TickBuffer('trades', SESSION);
  const rejected: UnreadableRow[] = [];
  const sink = {
    bufferFor: () => buffer,
    reject: (row: UnreadableRow) => void rejected.push(row),
    pause() {},
    clear() {},
  };
  const reader = new TickFileReader({ kind: 'trades', session: SESSION, tickers: new Set(['AAPL']) }, sink);
  reader.take(Buffer.from(`${lines.join('\n')}\n`));
  reader.finish();
  return { rows: rowsOf(buffer), reasons: rejected.map(({ reason }) => reason) };
}

test('a line keeps its nanoseconds and its list of conditions, and zeros that mean nothing are null', () => {
  const line = 'AAPL,"12,37",0,11,0042,1759910400000000001,256.4801,7,1759910400000000257,0.43,3,0,0';
  expect(read([HEADER, line.replace('AAPL', 'AAPLW'), `${line}\r`]).rows).toEqual([
    {
      time: '2025-10-08T08:00:00.000000257Z',
      price: 256.4801,
      size: 0.43,
      venue: '11',
      conditions: '12,37',
      id: '0042',
      sequence: 7,
      tape: '3',
      venueTime: '2025-10-08T08:00:00.000000001Z',
      trf: null,
      trfTime: null,
      correction: null,
    },
  ]);
});

test('a file without rows, or without the columns that matter, is refused', () => {
  expect(() => read([HEADER])).toThrow('it has no rows');
  expect(() => read(['<html>'])).toThrow('its header lacks ticker, sip_timestamp, price, size');
});

test('the quick way and the plain way agree on any line', () => {
  const odd = fc.constantFrom(
    '',
    '0',
    '00',
    '0.0',
    '.',
    '5.',
    '.5',
    '-1',
    '1e3',
    'x',
    '""',
    '"7"',
    '"1,',
    '1.2.3',
    '1234567890123456',
    '0.1234567890123456789',
    '1759910400000000',
    '1659910400000000001',
  );
  const cell = (usual: fc.Arbitrary<string>) => fc.oneof({ arbitrary: usual, weight: 14 }, odd);
  const whole = cell(fc.nat(99_999).map(String));
  const decimal = cell(fc.nat(2e9).map((value) => String(value / 1e4)));
  const time = cell(fc.bigInt({ min: 1759890000_000000000n, max: 1759990000_000000000n }).map(String));
  const list = cell(fc.array(fc.nat(60), { maxLength: 7 }).map((codes) => `"${codes}"`));
  const line = fc.tuple(list, whole, whole, whole, time, decimal, whole, time, decimal, whole, whole, time);
  fc.assert(
    fc.property(fc.array(line, { minLength: 1 }), (lines) => {
      const quick = read([HEADER, ...lines.map((cells) => `AAPL,${cells}`)]);
      // A quoted ticker sends a line the plain way.
      expect(quick).toEqual(read([HEADER, ...lines.map((cells) => `"AAPL",${cells}`)]));
    }),
    { seed: Number(process.env.BARKEEP_TEST_SEED ?? 15), numRuns: 300 },
  );
});
