import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tradesOrNaN, vwapOrNaN } from '../../src/market/bar-buffer.js';
import { parseGrouped } from '../../src/providers/polygon/grouped-rows.js';

const RUNS = { seed: 20_240_102, numRuns: 200 };
const ROW = '{"T":"A","v":1,"o":2,"c":3,"h":4,"l":5,"t":6}';

function byScanner(body: Buffer): unknown {
  const page = parseGrouped(body);
  if (!page) return undefined;
  const { results } = page;
  const { time, open, high, low, close, volume, vwap, trades } = results.bars;
  const unpack = (_: unknown, row: number): unknown[] => [
    results.tickers[row],
    ...[time, open, high, low, close, volume, vwap, trades].map((column) => column[row]),
  ];
  return { ...page, results: Array.from({ length: results.length }, unpack) };
}

function byJsonParse(body: Buffer): unknown {
  const page: { results: Record<string, unknown>[] } = JSON.parse(body.toString());
  return {
    ...page,
    results: page.results.map(({ T, t, o, h, l, c, v, vw, n }) => [
      T,
      t,
      o,
      h,
      l,
      c,
      v,
      vwapOrNaN(vw),
      tradesOrNaN(n),
    ]),
  };
}

const number = fc.oneof(
  fc.stringMatching(/^(0|[1-9]\d{0,9})(\.\d{1,9})?$/),
  fc.stringMatching(/^-?(0|[1-9]\d{0,20})(\.\d{1,20})?([eE][+-]?\d{1,3})?$/),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
);
const KEYS = ['T', 't', 'o', 'h', 'l', 'c', 'v'];
const row = fc
  .tuple(
    fc.shuffledSubarray(KEYS, { minLength: KEYS.length }),
    fc.array(fc.constantFrom('vw', 'n', 'To', ...KEYS), { maxLength: 3 }),
  )
  .chain((keys) =>
    fc.tuple(
      ...keys
        .flat()
        .map((key) =>
          (key === 'T' ? fc.stringMatching(/^"[A-Za-z.,:}\] ]{1,16}"$/) : number).map(
            (value) => `"${key}":${value}`,
          ),
        ),
    ),
  )
  .map((fields) => `{${fields}}`);
const usualBody = fc
  .tuple(fc.array(row, { minLength: 1, maxLength: 3 }), fc.string({ unit: 'grapheme' }))
  .map(([rows, id]) => Buffer.from(`{"request_id":${JSON.stringify(id)},"results":[${rows}],"status":"OK"}`));

test('reads a usual body as JSON.parse does, to the last bit', () => {
  fc.assert(
    fc.property(usualBody, (body) => {
      expect(byScanner(body)).toEqual(byJsonParse(body));
    }),
    RUNS,
  );
});

test('declines a damaged body, or still agrees with JSON.parse', () => {
  const bytes = fc.array(fc.constantFrom(...Buffer.from('"\\,:.{}[]019eE+- \nTé\0')), { maxLength: 2 });
  const edit = fc.tuple(fc.nat(), fc.nat(2), bytes);
  fc.assert(
    fc.property(usualBody, fc.array(edit, { minLength: 20, maxLength: 20 }), (whole, edits) => {
      for (const [position, removed, added] of edits) {
        const at = position % whole.length;
        const body = Buffer.concat([whole.subarray(0, at), Buffer.from(added), whole.subarray(at + removed)]);
        const read = byScanner(body);
        if (read) expect(read).toEqual(byJsonParse(body));
      }
    }),
    { ...RUNS, numRuns: 200 },
  );
});

test.each([
  ['nested results', `{"inner":{"results":[${ROW}]},"results":[]}`],
  ['results given twice', `{"results":[${ROW}],"results":null}`],
  ['a key that only ends in results', `{"x\\"results":[${ROW}]}`],
  ['a missing field', `{"results":[${ROW.replace('"v":1,', '')}]}`],
  ['a null', `{"results":[${ROW.replace('3', 'null')}]}`],
  ['an escaped key', `{"results":[${ROW.replace('}', ',"\\u0063":9}')}]}`],
  ['an empty ticker', `{"results":[${ROW.replace('A', '')}]}`],
  ['a leading zero', `{"results":[${ROW.replace('3', '03')}]}`],
  ['a body cut short', `{"results":[${ROW}]`],
])('declines %s', (_, body) => {
  expect(parseGrouped(Buffer.from(body))).toBeUndefined();
});
