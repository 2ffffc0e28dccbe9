import { expect, test } from 'vitest';
import { NyseCalendar } from '../../src/market/calendar.js';
import { isIsoDate, localDate, weekday, zonedTime } from '../../src/market/dates.js';

const nyse = new NyseCalendar();

test.each([
  ['2018-12-05', false],
  ['2025-01-09', false],
  ['2021-12-31', true], // New Year's Day on a Saturday is not observed.
  ['2021-12-24', false],
  ['2021-06-18', true],
  ['2022-06-20', false],
  ['2038-04-23', false], // Good Friday, as late as it comes.
  ['1969-12-28', false],
])('%s is a session: %s', (date, open) => {
  expect(nyse.isSession(date)).toBe(open);
});

test('a half day finishes early, and minute bars wait for the after-hours session', () => {
  expect(new Date(nyse.hours('2016-11-25').close).toISOString()).toBe('2016-11-25T18:00:00.000Z');
  expect(nyse.lastFinished(Date.parse('2016-11-25T18:19Z'), '1d')).toBe('2016-11-23');
  expect(nyse.lastFinished(Date.parse('2016-11-25T18:20Z'), '1d')).toBe('2016-11-25');
  expect(nyse.lastFinished(Date.parse('2016-11-25T22:19Z'), '1m')).toBe('2016-11-23');
  expect(nyse.lastSettled(Date.parse('2016-11-27T12:00Z'), '1d')).toBe('2016-11-23');
});

test('an added closure overrides the rules', () => {
  const calendar = new NyseCalendar([{ date: '2030-03-04', closesAt: null, reason: 'Storm' }]);
  expect(calendar.sessions({ from: '2030-03-01', to: '2030-03-05' })).toEqual(['2030-03-01', '2030-03-05']);
  expect(calendar.pad({ from: '2030-03-01', to: '2030-03-01' }).to).toBe('2030-03-04');
});

test("dates follow the named zone through clock changes, whatever the host's", () => {
  expect([1673298000000, 1673240400000].map((time) => localDate(time, 'America/New_York'))).toEqual([
    '2023-01-09',
    '2023-01-09',
  ]);
  expect(localDate(Date.parse('2024-01-01T18:15Z'), 'Asia/Kathmandu')).toBe('2024-01-02');
  expect(localDate(Date.parse('2024-01-01T18:14Z'), 'Asia/Kathmandu')).toBe('2024-01-01');
  expect(zonedTime('2024-03-10', '09:30', 'America/New_York')).toBe(Date.parse('2024-03-10T13:30Z'));
  expect(zonedTime('2024-03-10', '00:00', 'America/New_York')).toBe(Date.parse('2024-03-10T05:00Z'));
  expect(weekday('1962-01-02')).toBe(2);
  expect(['2023-02-29', '2023-2-1', '2024-02-29'].map(isIsoDate)).toEqual([false, false, true]);
});
