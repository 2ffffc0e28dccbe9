import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { NyseCalendar } from '../../src/market/calendar.js';
import { addDays, weekday, zonedTime } from '../../src/market/dates.js';
import { dataPath, readJson } from './data.js';

const nyse = new NyseCalendar();
const sessions = (from: string, to: string) =>
  nyse.sessions({ from, to }).map((date) => ({ date, ...nyse.hours(date) }));

test('every session, open and close of exchange_calendars, 1990 to 2023', () => {
  const truth = readFileSync(dataPath('truth/calendar/xnys.csv'), 'utf8')
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(','))
    .map(([date = '', open = '', close = '']) => ({
      date: date.slice(0, 10),
      open: Date.parse(open),
      close: Date.parse(close),
    }));
  expect(truth).toHaveLength(8324);
  expect(sessions('1990-01-01', '2023-01-13')).toEqual(truth);
});

test("every session and early close of Lean's, from then through 2028", () => {
  const lean = readJson('truth/calendar/lean-us-equity-hours.json');
  const truth = [];
  for (let date = '2023-01-14'; date <= '2028-12-31'; date = addDays(date, 1)) {
    const [year, month, day] = date.split('-').map(Number);
    const key = `${month}/${day}/${year}`;
    if (weekday(date) % 6 === 0 || lean.holidays.includes(key)) continue;
    const at = (clock: string) => zonedTime(date, clock.slice(0, 5), 'America/New_York');
    truth.push({ date, open: at('09:30'), close: at(lean.earlyCloses[key] ?? '16:00') });
  }
  expect(sessions('2023-01-14', '2028-12-31')).toEqual(truth);
});
