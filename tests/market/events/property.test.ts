import fc from 'fast-check';
import { expect, test } from 'vitest';
import { adjust } from '../../../src/market/adjust.js';
import { factorsOf, withFactors } from '../../../src/market/events/factors.js';
import { PriceSteps } from '../../../src/market/events/price-steps.js';
import { resolveEvents } from '../../../src/market/events/resolve.js';
import { ALL_TIME } from '../../../src/market/ranges.js';
import { UnexplainedFalls } from '../../../src/query/unexplained-falls.js';
import { Jumps } from '../../../src/query/warnings.js';
import { toColumns, toObjects } from '../../support/bars.js';
import { history, SOURCES, tell } from './histories.js';

const SEED = Number(process.env.BARKEEP_TEST_SEED ?? 12);
const RUNS = Number(process.env.BARKEEP_TEST_RUNS ?? 1000);

/** How far the adjusted series is from the truth at worst, and whether a read of it would warn. */
function read(...given: Parameters<typeof tell>) {
  const { evidence, factors } = tell(...given);
  const { events, doubts } = resolveEvents(evidence);
  const bars = evidence.bars.map((bar) => ({ ...bar, time: null, high: 1, low: 1, volume: 1 }));
  const adjusted = adjust(
    toColumns(bars),
    factorsOf(withFactors(events, new PriceSteps(bars), evidence.instrument), 'all'),
  );
  const falls = new UnexplainedFalls('X', given[1].join() === 'polygon' ? [ALL_TIME] : []);
  const jumps = new Jumps('X');
  for (const watcher of [falls, jumps]) watcher.scan(adjusted);
  const errors = toObjects(adjusted).map(({ close }, at) =>
    Math.abs(close / (Number(bars[at]?.close) * Number(factors[at])) - 1),
  );
  return {
    error: Math.max(...errors),
    isWarned: doubts.some(({ affects }) => affects) || [...falls.warnings(), ...jumps.warnings()].length > 0,
  };
}

test.each([
  [['polygon']],
  [['alpaca']],
  [['yahoo']],
  [['polygon', 'alpaca']],
  [['polygon', 'yahoo']],
  [['alpaca', 'yahoo']],
])('told by %s, the adjusted series is within a thousandth of the truth, or the read warns', (sources) => {
  let right = 0;
  fc.assert(
    fc.property(history, (made) => {
      const { error, isWarned } = read(made, sources);
      if (error < 0.001) right++;
      return error < 0.001 || isWarned;
    }),
    { seed: SEED, numRuns: RUNS / 8, endOnFailure: true },
  );
  // Warning of everything would pass too.
  expect(right / (RUNS / 8)).toBeGreaterThan(0.5);
});

test('told by all three, it is so too, and under 1% of histories need the warning', () => {
  let warned = 0;
  fc.assert(
    fc.property(history, (made) => {
      const { error, isWarned } = read(made, SOURCES);
      if (isWarned) warned++;
      return error < 0.001 || isWarned;
    }),
    { seed: SEED, numRuns: RUNS, endOnFailure: true },
  );
  expect(warned / RUNS).toBeLessThan(0.01);
});
