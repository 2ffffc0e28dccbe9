import { expect, test } from 'vitest';
import { day, subtract } from '../../../src/market/ranges.js';
import { action, CALENDARS, check, DAY, edit, quiet, YEAR } from './made-up.js';

const without = (from = DAY, to = from) => quiet().filter(({ date }) => date < from || date > to);

test('holidays are not gaps, and a run across one is a single gap', () => {
  expect(check([quiet()])).toEqual([]);
  expect(check([without('2024-07-03', '2024-07-08')])).toMatchObject([
    {
      check: 'missing_sessions',
      severity: 'warning',
      from: '2024-07-03',
      to: '2024-07-08',
      evidence: { sessions: 3 },
    },
  ]);
});

test('too large a share is critical, but months that a source covers are an absence', () => {
  expect(check([without('2024-03-01', '2024-03-28')])).toMatchObject([{ severity: 'critical' }]);
  const away = without('2024-03-01', '2024-08-30');
  expect(check([away])).toMatchObject([{ severity: 'info' }]);
  expect(check([away], { fetched: [], failed: [YEAR] })).toMatchObject([{ severity: 'critical' }]);
});

test('a session that nobody was asked for, or that a thin stock skipped, is only information', () => {
  expect(check([without()], { fetched: subtract([YEAR], [day(DAY)]) })).toMatchObject([
    { check: 'not_fetched', severity: 'info' },
  ]);
  expect(check([edit(without(), () => ({ volume: 900 }), YEAR.from, YEAR.to)])).toMatchObject([
    { check: 'missing_sessions', severity: 'info' },
  ]);
});

test('no gap is seen on a foreign calendar, outside the listed life, or where a user excluded the bar', () => {
  expect(check([without()], { calendarName: 'ANY', calendar: CALENDARS.ANY })).toEqual([]);
  expect(check([without()], { life: subtract([YEAR], [day(DAY)]) })).toEqual([]);
  expect(check([without()], { excluded: [DAY] })).toEqual([]);
});

test('a quarantined row is reported once, until something replaces it', () => {
  const reject = { date: DAY, source: 'polygon', reason: 'low is 0' };
  const rejects = [{ ...reject, dataset: '1d' as const }];
  expect(check([without()], { rejects })).toMatchObject([{ check: 'unusable_row', source: 'polygon' }]);
  expect(check([without(), quiet('yahoo')], { rejects })).toEqual([]);
  const unreadable = { rejects: [{ ...reject, dataset: 'actions' as const }] };
  expect(check([quiet()], unreadable)).toMatchObject([{ check: 'unusable_row' }]);
  expect(
    check([quiet()], {
      ...unreadable,
      actions: [action('dividend', 0.2)],
      reports: [action('dividend', 0.2)],
    }),
  ).toEqual([]);
});

test('many scattered gaps become one for each quarter', () => {
  expect(check([quiet().filter((_, at) => at % 2 === 0)])).toHaveLength(4);
});
