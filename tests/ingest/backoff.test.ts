import { expect, test } from 'vitest';
import { afterTry, retryOf, type TryOutcome } from '../../src/ingest/plan/backoff.js';
import { MINUTE_MS } from '../../src/market/dates.js';

const hole = (...days: [string, string][]) => ({
  dataset: '1d',
  instrumentId: 1,
  days: days.map(([from, to]) => ({ from, to })),
});
const YEAR = hole(['2024-01-02', '2024-12-31']);

/** The minutes to wait after each try. */
function pauses(outcomes: TryOutcome[]) {
  let retry = retryOf(YEAR, undefined, 0);
  return outcomes.map((outcome) => {
    retry = afterTry(retry, outcome, 0);
    return retry.dueAt && retry.dueAt / MINUTE_MS;
  });
}

test('an outage is outlasted, and what the sources do not have is given up on', () => {
  const outage = pauses(Array(100).fill('outage'));
  expect([...outage.slice(0, 4), outage.at(-1)]).toEqual([1, 2, 4, 8, 360]);
  expect(pauses(Array(8).fill('answered'))).toEqual([1, 4, 15, 60, 240, 1440, 4320, null]);
  expect(pauses([...Array(100).fill('outage'), 'answered']).at(-1)).toBe(1);
  expect(pauses(['cancelled'])).toEqual([null]);
});

test('a hole that grows by a day keeps its tries, and one that opens elsewhere is due at once', () => {
  const spent = afterTry(retryOf(YEAR, undefined, 0), 'cancelled', 0);
  expect(retryOf(hole(['2024-01-03', '2025-01-02']), spent, 5)).toMatchObject({ tries: 1, dueAt: null });
  const both = hole(['2024-01-02', '2024-12-31'], ['2025-06-02', '2025-06-02']);
  expect(retryOf(both, spent, 5)).toMatchObject({ tries: 0, dueAt: 5 });
});
