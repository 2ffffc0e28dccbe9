import { expect, test } from 'vitest';
import { BarBuffer } from '../../src/market/bar-buffer.js';
import { barAt } from '../../src/market/bar-columns.js';
import { NyseCalendar } from '../../src/market/calendar.js';
import { TickBuffer } from '../../src/market/tick-buffer.js';
import { TradeBars } from '../../src/market/trade-bars.js';
import { addTick } from '../../src/providers/tick-rows.js';
import { parseBarQuery } from '../../src/query/bar-query.js';

/** The day after Thanksgiving, which closes at 13:00. */
const SESSION = '2025-11-28';

type Trade = [clock: string, price: number, size: number, conditions?: string, more?: object];

function build(source: string, length: number, trades: Trade[], regularOnly = false) {
  const ticks = new TickBuffer('trades', SESSION);
  for (const [clock, price, size, conditions, more] of trades)
    addTick(ticks, { time: `${SESSION}T${clock}-05:00`, price, size, conditions, ...more });
  const bars = new BarBuffer(length > 0);
  const builder = new TradeBars(bars, SESSION, new NyseCalendar(), {
    length,
    regularOnly,
    source,
    origin: 0,
  });
  builder.add(ticks);
  builder.finish();
  return Array.from({ length: bars.length }, (_, row) => {
    const { time, open, high, low, close, volume } = barAt(bars, row);
    return [
      time && new Date(time - 5 * 3_600_000).toISOString().slice(11, 19),
      open,
      high,
      low,
      close,
      volume,
    ];
  });
}

test.each([
  ['polygon', { oddLot: '14,37', average: '2', derived: '10', official: '16', canceled: '8' }],
  ['alpaca', { oddLot: ' ,F,I', average: ' ,B', derived: ' ,4', official: 'Q', canceled: 'canceled' }],
])("%s's conditions decide what a trade sets", (source, codes) => {
  const bars = build(source, 1000, [
    ['10:00:00.1', 90, 7, codes.oddLot],
    ['10:00:00.2', 100, 100],
    ['10:00:00.3', 120, 1000, codes.average],
    ['10:00:00.4', 130, 500, codes.official],
    ['10:00:00.5', 1, 100, undefined, { correction: codes.canceled }],
    ['10:00:00.6', 101, 100],
    ['10:00:00.999999999', 102, 200, codes.derived],
    ['10:00:01', 95, 3, codes.oddLot],
    ['10:00:02', 103, 0.1],
    ['10:00:02.5', 103, 0.2],
  ]);
  expect(bars).toEqual([
    ['10:00:00', 100, 102, 100, 101, 1407],
    ['10:00:01', 101, 101, 101, 101, 3],
    ['10:00:02', 103, 103, 103, 103, 0.3],
  ]);
});

test('a code is read in its own spelling and on its own tape', () => {
  const setsPrice = (source: string, conditions: string, tape?: string) =>
    build(source, 1000, [['10:00:00', 100, 100, conditions, { tape }]]).length === 1;
  expect([setsPrice('alpaca', '@,B', 'C'), setsPrice('alpaca', ' ,B', 'A')]).toEqual([true, false]);
  expect([setsPrice('polygon', '9'), setsPrice('alpaca', '9')]).toEqual([true, false]);
});

test('trades outside regular hours set the prices of those hours, and not those of the day', () => {
  const trades: Trade[] = [
    ['08:15:00', 99, 100, '12'],
    ['09:30:00', 100, 100],
    ['11:31:00', 104, 100],
    ['12:00:00', 80, 100, '12'],
    ['13:00:00.2', 102, 900, '8'],
    ['13:30:00', 110, 100, '12'],
  ];
  const regular = [
    ['09:30:00', 100, 100, 100, 100, 100],
    ['11:30:00', 104, 104, 104, 104, 200],
  ];
  expect(build('polygon', 7_200_000, trades)).toEqual([
    ['08:00:00', 99, 99, 99, 99, 100],
    ...regular,
    ['13:00:00', 102, 110, 102, 110, 1000],
  ]);
  expect(build('polygon', 7_200_000, trades, true)).toEqual(regular);
  expect(build('polygon', 0, trades)).toEqual([[null, 100, 104, 100, 102, 1400]]);
});

test('an intraday size is any number of seconds, minutes or hours up to a day', () => {
  for (const timeframe of ['1s', '90s', '7m', '2h', '24h'])
    expect(parseBarQuery({ timeframe })).toMatchObject({ timeframe });
  for (const timeframe of ['0m', '25h', '2d', '1.5h', '05m', 'm'])
    expect(() => parseBarQuery({ timeframe })).toThrow('such as 1s, 5m or 2h');
});
