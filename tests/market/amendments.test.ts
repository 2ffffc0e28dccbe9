import { expect, test } from 'vitest';
import { type Amendment, amend } from '../../src/market/amendments.js';
import { TickBuffer } from '../../src/market/tick-buffer.js';
import { textAt } from '../../src/market/ticks.js';
import { addTick } from '../../src/providers/tick-rows.js';

const TRADE = { id: '7', venue: 'D', price: 10, size: 100, conditions: '@' };

/** Each record's venue, id, conditions and mark, after the amendments. */
function after(amendments: Amendment[]): string[] {
  const trades = new TickBuffer('trades', '2025-10-15', 3);
  for (const venue of ['P', 'D', 'Q']) addTick(trades, { ...TRADE, venue, time: '2025-10-15T14:00:00Z' });
  for (const amendment of amendments) amend(trades, amendment);
  const fields = ['venue', 'id', 'conditions', 'correction'] as const;
  return Array.from({ length: trades.length }, (_, row) =>
    fields.map((field) => textAt(trades, field, row)).join(),
  );
}

test("a cancellation leaves other venues' trades of the same id", () => {
  expect(after([{ original: TRADE, replacement: null }])).toEqual(['P,7,@,', 'D,7,@,canceled', 'Q,7,@,']);
});

test.each(['7', '18446744073709551615'])(
  'a correction to the id %s applies once, and can be cancelled',
  (id) => {
    const replacement = { ...TRADE, id, conditions: 'Z' };
    const [correction, cancellation] = [
      { original: TRADE, replacement },
      { original: replacement, replacement: null },
    ];
    expect(after([correction, correction])).toEqual([
      'P,7,@,',
      'D,7,@,incorrect',
      `D,${id},Z,corrected`,
      'Q,7,@,',
    ]);
    expect(after([correction, cancellation, correction, cancellation]).slice(1, -1)).toEqual([
      'D,7,@,incorrect',
      `D,${id},Z,canceled`,
    ]);
  },
);

test('a trade that kept its terms in one correction takes another', () => {
  const once = { ...TRADE, conditions: 'Z' };
  const both = [
    { original: TRADE, replacement: once },
    { original: once, replacement: { ...once, price: 11.5, conditions: 'F' } },
  ];
  expect(after([...both, ...both]).slice(1, -1)).toEqual([
    'D,7,@,incorrect',
    'D,7,Z,incorrect',
    'D,7,F,corrected',
  ]);
});
