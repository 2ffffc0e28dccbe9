import { expect, test } from 'vitest';
import { NyseCalendar } from '../../src/market/calendar.js';
import { localDate, MINUTE_MS, NEW_YORK, zonedTime } from '../../src/market/dates.js';
import * as columns from '../../src/market/resample.js';
import { toColumns, toObjects } from '../support/bars.js';

const resample = (bars, interval, calendar) =>
  toObjects(columns.resample(toColumns(bars), interval, calendar));
const regularHours = (bars, calendar) => toObjects(columns.regularHours(toColumns(bars), calendar));

const nyse = new NyseCalendar();
const clock = new Intl.DateTimeFormat('en-GB', { timeZone: NEW_YORK, timeStyle: 'short' });

/** From 04:00 to 20:00, each closing at its own number. */
function minutesOf(date: string) {
  const start = zonedTime(date, '04:00', NEW_YORK);
  return Array.from({ length: 960 }, (_, n) => ({
    date,
    time: start + n * MINUTE_MS,
    open: n,
    high: n + 2,
    low: n - 1,
    close: n + 1,
    volume: 1,
    source: 'a',
  }));
}

const shape = (bars: ReturnType<typeof resample>) =>
  bars.map(({ time, volume }) => `${clock.format(time ?? 0)} ${volume}`).join(', ');

test.each(['2025-03-07', '2025-03-10', '2025-10-31', '2025-11-03'])(
  'bars of %s follow the session, on either side of a clock change',
  (date) => {
    expect(shape(resample(minutesOf(date), '4h', nyse))).toBe(
      '04:00 240, 08:00 90, 09:30 240, 13:30 150, 16:00 240',
    );
    const hours = resample(regularHours(minutesOf(date), nyse), '1h', nyse);
    expect(shape(hours)).toBe('09:30 60, 10:30 60, 11:30 60, 12:30 60, 13:30 60, 14:30 60, 15:30 30');
    expect(hours[0]).toMatchObject({ open: 330, high: 391, low: 329, close: 390 });
  },
);

test('on a half day, 15:00 is after hours', () => {
  const day = minutesOf('2016-11-25');
  expect(shape(resample(day, '4h', nyse))).toBe('04:00 240, 08:00 90, 09:30 210, 13:00 240, 17:00 180');
  expect(shape(resample(regularHours(day, nyse), '1h', nyse))).toBe('09:30 60, 10:30 60, 11:30 60, 12:30 30');
});

test.each<columns.Interval>(['5m', '15m', '30m', '1h', '4h'])(
  '%s bars keep every trade, and start on the grid though the first minute has none',
  (interval) => {
    const thin = [...minutesOf('2025-06-02'), ...minutesOf('2025-06-03')].filter((_, n) => n % 7 === 3);
    const bars = resample(thin, interval, nyse);
    expect(bars.reduce((sum, { volume }) => sum + volume, 0)).toBe(thin.length);
    expect(
      bars.filter(
        ({ time, date }) => (time ?? 1) % (5 * MINUTE_MS) !== 0 || localDate(time ?? 0, NEW_YORK) !== date,
      ),
    ).toEqual([]);
  },
);

test('weeks and months have the date of their first session, and name every source', () => {
  const days = nyse.sessions({ from: '2024-12-26', to: '2025-01-21' }).map((date, n) => ({
    date,
    time: null,
    open: n,
    high: n,
    low: n,
    close: n,
    volume: 0.1,
    source: n === 3 ? 'b' : 'a',
  }));
  expect(resample(days, '1w', undefined).map(({ date, volume, source }) => [date, volume, source])).toEqual([
    ['2024-12-26', 0.2, 'a'],
    ['2024-12-30', 0.4, 'a+b'],
    ['2025-01-06', 0.4, 'a'],
    ['2025-01-13', 0.5, 'a'],
    ['2025-01-21', 0.1, 'a'],
  ]);
  expect(resample(days, '1mo', undefined)).toMatchObject([
    { date: '2024-12-26', open: 0, close: 3 },
    { date: '2025-01-02', open: 4, close: 15 },
  ]);
});

test("without a calendar, a session that changes within a bar's span gives two bars of different times", () => {
  // In summer, London's day ends at 23:00 UTC.
  const minutes = ['01T20:00', '01T22:59', '01T23:02', '01T23:59', '02T00:20'].map((text) => {
    const time = Date.parse(`2025-07-${text}Z`);
    return { ...minutesOf('2025-07-01')[0], time, date: localDate(time, 'Europe/London') };
  });
  const starts = (bars: typeof minutes) =>
    resample(bars, '4h', undefined).map(
      ({ time, volume }) => `${new Date(time).toISOString().slice(8, 16)} ${volume}`,
    );
  expect(starts(minutes)).toEqual(['01T20:00 2', '01T23:00 2', '02T00:00 1']);
  expect(starts(minutes.slice(2))).toEqual(starts(minutes).slice(1));
});

test("a longer bar has the vendor's VWAP and trade count only if all of its parts do", () => {
  const [a, b, c, d, , e, f] = minutesOf('2025-06-02');
  const { vwap, trades, length } = columns.resample(
    toColumns([
      { ...a, volume: 100, vwap: 10, trades: 3 },
      { ...b, volume: 300, vwap: 11, trades: 4 },
      { ...c, volume: 0, trades: 0 },
      { ...d, volume: 100, vwap: 12, trades: 1 },
      { ...e, vwap: 10, trades: 3 },
      f,
    ]),
    '5m',
    nyse,
  );
  expect([...vwap.subarray(0, length)]).toEqual([11, Number.NaN]);
  expect([...trades.subarray(0, length)]).toEqual([8, Number.NaN]);
});
