import { expect, test } from 'vitest';
import { addDays } from '../../src/market/dates.js';
import { overlaps } from '../../src/market/ranges.js';
import { startBarkeep } from '../support/barkeep.js';
import { UNPACK } from '../support/bars.js';
import { alarms, inspectAll } from './quality-support.js';

const POLYGON = `series_id in (
  select s.id from series s join sources o on o.id = source_id where o.name = 'polygon' and dataset = '1d')`;

test('a bar that two sources outvote is named, and is no longer judged once excluded', async () => {
  const barkeep = await startBarkeep();
  for (const source of ['polygon', 'alpaca', 'yahoo'])
    await barkeep.backfill({ symbols: ['MSFT'], from: '2025-01-01', source });
  const bar = `${POLYGON} and session = '2025-06-03'`;
  await barkeep.sql(`${UNPACK} update daily_rows set low = low / 10 where ${bar}`);
  expect(await inspectAll(barkeep)).toMatchObject([
    { check: 'bad_tick', source: 'polygon' },
    { check: 'price_disagreement', source: 'polygon', outvoted: ['2025-06-03'] },
  ]);
  await barkeep.sql(
    `insert into bar_exclusions (series_id, session, fetch_id, reason)
     select series_id, session, fetch_id, 'outvoted' from daily_bars where ${bar}`,
  );
  expect(await inspectAll(barkeep)).toEqual([]);
});

test('a check of two days gives what a full check gives for them, whatever the length of the fault', async () => {
  const barkeep = await startBarkeep();
  await barkeep.backfill({ symbols: ['MSFT'], from: '2022-01-01' });
  for (const change of [
    `${UNPACK} delete from daily_rows where session between '2022-05-02' and '2022-07-15'`,
    `${UNPACK} update daily_rows set open = open * 100, high = high * 100, low = low * 100, close = close * 100
     where session between '2022-12-12' and '2023-01-13'`,
    `${UNPACK} update daily_rows set open = high * 1.03 where session between '2023-03-01' and '2024-02-29'`,
    `${UNPACK} update daily_rows set volume = 0 where session between '2024-06-03' and '2025-03-03'`,
    `${UNPACK} delete from daily_rows where session = '2025-10-14'`,
  ])
    await barkeep.sql(change);
  const full = await inspectAll(barkeep);
  expect(alarms(full)).toEqual([
    'MSFT missing_sessions 2022-05-02 2022-07-15',
    'MSFT unit_error 2022-12-12 2023-01-13',
    'MSFT outside_range 2023-03-01 2024-02-29',
    'MSFT zero_volume 2024-06-03 2024-07-18',
    'MSFT missing_sessions 2025-10-14',
  ]);
  for (let from = '2025-10-14'; from > '2022'; from = addDays(from, -19)) {
    const range = { from, to: addDays(from, 1) };
    expect(await inspectAll(barkeep, range), from).toEqual(full.filter((each) => overlaps(each, range)));
  }
});
