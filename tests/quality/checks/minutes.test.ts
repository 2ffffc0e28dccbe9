import fc from 'fast-check';
import { expect, test } from 'vitest';
import { missingMinutes } from '../../../src/ingest/check/missing-minutes.js';
import type { Bar } from '../../../src/market/bar.js';
import { NyseCalendar } from '../../../src/market/calendar.js';
import { MINUTE_MS } from '../../../src/market/dates.js';
import { rangeFault, strayPrint, volumeFault } from '../../../src/quality/checks/minute-values.js';
import { median } from '../../../src/quality/checks/numbers.js';
import type { MinuteSession } from '../../../src/store/quality/minute-sessions.js';
import { toColumns } from '../../support/bars.js';

const DAY = { open: 100, high: 102, low: 99, close: 101, volume: 1_000_000 };

interface Shape {
  trades?: (minute: number) => boolean;
  /** Of the day's volume. */
  share?: number;
  minutes?: Partial<typeof DAY>;
  daily?: Partial<typeof DAY> | null;
  length?: number;
  date?: string;
}

function session({
  trades = () => true,
  share = 0.85,
  minutes,
  daily,
  length = 390,
  date = '2025-10-08',
}: Shape): MinuteSession {
  const day = { ...DAY, ...daily, isExcluded: false };
  const traded = Array.from({ length }, (_, minute) => minute).filter(trades);
  const sums = { ...DAY, volume: share * day.volume, ...minutes };
  const [regular, whole] = [traded.length > 0 ? sums : null, share > 0 ? sums : null];
  return {
    date,
    opensAt: 0,
    length,
    traded,
    hasBars: whole !== null,
    regular,
    whole,
    daily: daily === null ? null : day,
  };
}

const until = (last: number) => (minute: number) => minute <= last;
const pause = (from: number, to: number) => (minute: number) => minute < from || minute > to;
const none = () => false;

// A question mark stands for what may be a halt.
test.each<[string, Shape, string | undefined]>([
  ['a whole day', {}, undefined],
  ['a half day', { length: 210 }, undefined],
  ['a stop at 14:33', { trades: until(303), share: 0.6, minutes: { close: 100.5 } }, 'stops_early'],
  ['a stop at 14:33, by chance at the closing price', { trades: until(303), share: 0.6 }, 'stops_early'],
  ['a stop at 15:40', { trades: until(370), share: 0.9, minutes: { close: 100.9 } }, 'stops_early'],
  ['a stop after the first minutes', { trades: until(4), share: 0.05 }, 'stops_early'],
  [
    'a stop in a stock that trades every third minute',
    { trades: (at) => at < 200 && at % 3 === 0, share: 0.4 },
    'stops_early',
  ],
  ['a halt until the close', { trades: until(303), share: 0.93 }, 'stops_early?'],
  ['the same with all of the volume', { trades: until(303), share: 0.99 }, undefined],
  [
    'a stop, with more than the volume',
    { trades: until(303), share: 3, minutes: { close: 100.5 } },
    'stops_early',
  ],
  [
    'a stop in a small stock that traded every minute',
    { trades: until(303), share: 0.7, daily: { volume: 39_000 } },
    'stops_early',
  ],
  ['a start at 11:00', { trades: pause(0, 89), share: 0.6, minutes: { open: 100.4 } }, 'starts_late'],
  ['a first day of trading', { trades: pause(0, 149), share: 0.9 }, 'starts_late?'],
  ['a first day, with no daily bar', { trades: pause(0, 149), daily: null }, 'starts_late?'],
  ['two hours lost', { trades: pause(90, 209), share: 0.65 }, 'interrupted'],
  [
    'an hour lost with the high in it',
    { trades: pause(90, 149), share: 0.9, minutes: { high: 101.2 } },
    'interrupted',
  ],
  ['a halt for news', { trades: pause(90, 149), share: 0.92 }, 'interrupted?'],
  ['the same with no daily bar', { trades: pause(90, 149), daily: null }, 'interrupted?'],
  ['a market-wide halt', { trades: pause(4, 18), share: 0.8 }, undefined],
  ['no minutes', { trades: none, share: 0 }, 'absent'],
  ['only some before the open', { trades: none, share: 0.01 }, 'absent'],
  ['a halt all day, and trading after hours', { trades: none, share: 0.9 }, undefined],
  ['no minutes of a thin stock', { trades: none, share: 0, daily: { volume: 900 } }, undefined],
  ['a thin stock that goes quiet', { trades: until(100), share: 0.4, daily: { volume: 9000 } }, undefined],
  [
    'a few trades and a large closing auction',
    { trades: (at) => at < 250 && at % 20 === 0, share: 0.2 },
    undefined,
  ],
])('%s', (_, shape, kind) => {
  const found = missingMinutes(session(shape));
  expect(found && `${found.kind}${found.mayBeHalt ? '?' : ''}`).toBe(kind);
});

test.each<[string, Shape, string[]]>([
  ['minutes that add up', {}, []],
  ['a high that is 0.3% over', { minutes: { high: 102.3 } }, []],
  ['a high that is 3% over', { minutes: { high: 105 } }, ['minute_range']],
  ['the same in a thin stock', { minutes: { high: 105 }, daily: { volume: 900 } }, []],
  [
    'minutes adjusted for a split',
    { minutes: { high: 51, low: 49.5 }, share: 1.7 },
    ['minute_range', 'minute_volume'],
  ],
  ['a low that no minute reaches', { daily: { low: 94 } }, ['minute_range']],
  ['a low that the closing auction set', { daily: { low: 94, close: 94 } }, []],
  ["one exchange's volume", { share: 0.03 }, ['minute_volume']],
  ['a fifth of the volume', { share: 0.2 }, ['minute_volume']],
  ['the same on the day that the Russell indexes change', { share: 0.2, date: '2025-06-27' }, []],
  ['the same where most minutes have only odd lots', { share: 0.2, trades: (at) => at % 4 === 0 }, []],
])('%s', (_, shape, checks) => {
  const faults = [rangeFault(session(shape)), volumeFault(session(shape), new NyseCalendar())];
  expect(faults.flatMap((fault) => fault?.check ?? [])).toEqual(checks);
});

test.each<[string, (minute: number) => Partial<Bar> | false, Shape, string | undefined]>([
  ['a low of a tenth', (at) => at === 60 && { low: 10 }, {}, '10:30'],
  ['the same with no daily bar', (at) => at === 60 && { low: 10 }, { daily: null }, '10:30'],
  [
    'two whole bars',
    (at) => (at === 60 || at === 61) && { open: 120, high: 120, low: 120, close: 120 },
    {},
    '10:30',
  ],
  [
    "a spike that the day's bar has too",
    (at) => at === 60 && { high: 110 },
    { daily: { high: 110 } },
    undefined,
  ],
  [
    'a lasting step',
    (at) => at >= 60 && { open: 130, high: 130, low: 130, close: 130 },
    { daily: null },
    undefined,
  ],
  ['a tenth more after hours', (at) => at === 400 && { high: 110 }, {}, undefined],
  ['twice as much before the open', (at) => at === -30 && { high: 200 }, {}, '09:00'],
])('%s', (_, change, shape, time) => {
  const bars = Array.from({ length: 480 }, (_, at) => ({
    ...{
      date: '2025-10-08',
      time: (at - 60) * MINUTE_MS,
      open: 100,
      high: 100.1,
      low: 99.9,
      close: 100,
      volume: 1000,
    },
    ...change(at - 60),
  }));
  expect(strayPrint(session(shape), toColumns(bars))?.evidence.time).toBe(time);
});

test('passing over the minutes that are close to their neighbours loses no stray print', () => {
  const offsets = fc.array(fc.integer({ min: -15, max: 15 }), { minLength: 12, maxLength: 12 });
  const factors = fc.integer({ min: 1030, max: 1070 }).map((each) => each / 1000);
  const agrees = fc.property(offsets, fc.nat(11), factors, fc.boolean(), (tenths, at, factor, isHigh) => {
    const closes = tenths.map((each) => 100 + each / 10);
    const price = isHigh ? 100 * factor : 100 / factor;
    const bars = closes.map((close, minute) => ({
      ...{
        date: '2025-10-08',
        time: minute * MINUTE_MS,
        open: close,
        high: close,
        low: close,
        close,
        volume: 1,
      },
      ...(minute === at && { [isHigh ? 'high' : 'low']: price }),
    }));
    const isStray = [closes.slice(Math.max(0, at - 5), at), closes.slice(at + 1, at + 6)]
      .filter((side) => side.length > 0)
      .every((side) => Math.log(isHigh ? price / median(side) : median(side) / price) > 0.05);
    expect(strayPrint(session({ daily: null }), toColumns(bars))?.evidence.price).toBe(
      isStray ? price : undefined,
    );
  });
  fc.assert(agrees, { seed: 1, numRuns: 500 });
});
