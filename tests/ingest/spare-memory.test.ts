import { setImmediate as settle } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { BorrowedMemory } from '../../src/ingest/fetch/spare-memory.js';
import { BarBuffer } from '../../src/market/bar-buffer.js';

function batch() {
  const bars = new BarBuffer(true);
  const memory = new BorrowedMemory(bars);
  const state = { bars, memory, hasTurn: false };
  void memory.takeInTurn().then(() => {
    state.hasTurn = true;
  });
  return state;
}

test('a large batch waits for the one before it, and then writes over the same memory', async () => {
  const [first, second] = [batch(), batch()];
  await settle();
  expect([first.hasTurn, second.hasTurn]).toEqual([true, false]);
  // A download that is tried again keeps its turn.
  await first.memory.takeInTurn();
  first.bars.extend(3_000_000);
  const { close } = first.bars;

  first.memory.giveBack();
  await settle();
  expect(second.hasTurn).toBe(true);
  expect(second.bars.close === close).toBe(true);
  expect([first.bars.length, second.bars.length]).toEqual([0, 0]);
  second.memory.giveBack();
});

test('a batch that is cancelled in line neither holds up the next nor lets it in early', async () => {
  const [first, cancelled, third] = [batch(), batch(), batch()];
  cancelled.memory.giveBack();
  await settle();
  expect(third.hasTurn).toBe(false);

  first.memory.giveBack();
  await settle();
  expect(third.hasTurn).toBe(true);
  third.memory.giveBack();
});
