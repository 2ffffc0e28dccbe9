import { expect, test } from 'vitest';
import type { TickKind } from '../../src/market/dataset.js';
import { TickBuffer } from '../../src/market/tick-buffer.js';
import { addTick, type RawTick } from '../../src/providers/tick-rows.js';

/** A tick is written as its second and its size, such as `1a`. */
function sorted(kind: TickKind, ticks: string, more: (name: string) => RawTick = () => ({})) {
  const buffer = new TickBuffer(kind, '2025-10-08');
  for (const name of ticks.split(' ')) {
    const size = name.charCodeAt(1);
    addTick(buffer, { time: `2025-10-08T14:00:0${name[0]}Z`, price: 1, size, bidSize: size, ...more(name) });
  }
  buffer.sort();
  const { time, size, bidSize } = buffer.columns;
  return Array.from({ length: buffer.length }, (_, row) => {
    const letter = String.fromCharCode((kind === 'trades' ? size : bidSize)[row] ?? 0);
    return `${((time[row] ?? 0) / 1e9) % 60}${letter}`;
  }).join(' ');
}

test('a tick with an id or a sequence number is kept once, however it is repeated', () => {
  expect(sorted('trades', '1a 1b 1a 1b 2a 2a', (id) => ({ id }))).toBe('1a 1b 2a');
  expect(sorted('quotes', '2a 1b 1a 1b', (name) => ({ sequence: name.charCodeAt(1) }))).toBe('1a 1b 2a');
});

test('alike ticks without either stay, unless the list went back in time between them', () => {
  expect(sorted('quotes', '1a 1b 1a 2a')).toBe('1a 1b 1a 2a');
  expect(sorted('trades', '3a 2a 2a 1a')).toBe('1a 2a 2a 3a');
  expect(sorted('quotes', '1a 1a 2a 3a 1a 1a 2a 4a')).toBe('1a 1a 2a 3a 4a');
});
