import { expect, test } from 'vitest';
import { watchStreams } from '../../src/live/alerts.js';
import { DAY_MS, MINUTE_MS } from '../../src/market/dates.js';

test.each([
  ['its holder has died', 'streaming', 3 * MINUTE_MS, [], 'warning'],
  ['a successor may still come', 'streaming', MINUTE_MS, ['alpaca'], undefined],
  ['it was stopped and is still wanted', 'stopped', 2 * DAY_MS, ['alpaca'], 'warning'],
  ['it was switched off', 'stopped', 3 * MINUTE_MS, [], undefined],
  ['nobody has wanted it since its holder died yesterday', 'streaming', DAY_MS, [], undefined],
] as const)('a stream is a trouble or not when %s', (_, state, ageMs, wanted, severity) => {
  const { observations } = watchStreams(
    [{ name: 'alpaca', source: null, reason: null, state, ageMs }],
    wanted,
  );
  expect(observations.map((each) => [each.key, each.severity])).toEqual([['stream:alpaca:unheld', severity]]);
});
