// Writes in any order, against a plain model of what must be stored.

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { groupBy } from '../../src/base/group.js';
import { BarBuffer } from '../../src/market/bar-buffer.js';
import { addDays, dayNumber, MINUTE_MS } from '../../src/market/dates.js';
import { formatContract, keyOf } from '../../src/market/option-contract.js';
import { ALL_TIME } from '../../src/market/ranges.js';
import { openContracts } from '../../src/query/options/contracts.js';
import { backUp } from '../../src/store/backup/backup.js';
import { restore, withBackup } from '../../src/store/backup/restore.js';
import { registerContracts, registerTraded } from '../../src/store/options/contracts.js';
import { writeOptionBars } from '../../src/store/options/write-bars.js';
import { sourceId } from '../../src/store/sources/sources.js';
import { moveOptions } from '../../src/store/symbols/option-roots.js';
import { createInstruments } from '../../src/store/symbols/registry.js';
import { emptyStore } from './store.js';
import { readOptions, viewOf } from './support.js';

type Store = Awaited<ReturnType<typeof emptyStore>>;

const DAYS = ['2024-03-04', '2024-03-05'];
const contractOf = (nth: number, root = 'XYZ') =>
  formatContract({
    root,
    expiration: addDays('2024-03-08', 7 * Math.floor(nth / 60)),
    type: nth % 60 < 30 ? 'call' : 'put',
    strike: (nth % 30) * 3333.333,
  });

function barOf(contract: string, date: string, time: number | null, close: number) {
  return {
    contract,
    date,
    time,
    open: close,
    high: 2 * close,
    low: close,
    close,
    volume: 3,
    vwap: close / 3,
    trades: 2,
  };
}
type Bar = ReturnType<typeof barOf>;

/** Returns the counts, and the moment of the write. */
async function write({ database, sql }: Store, given: Bar[], root = 'XYZ') {
  const bars = new BarBuffer(given[0]?.time !== null);
  const sessions = [...groupBy(given, ({ date }) => date)].map(([date, own]) => ({
    root,
    day: dayNumber(date),
    rows: own.map((bar) => bars.add(bar, 0)),
    keys: own.map(({ contract }) => keyOf(contract)),
  }));
  const source = await sourceId(database.db, 'polygon');
  const [fetch] = await sql(`
    with run as (insert into runs values (gen_random_uuid(), '', 'test', now()) returning id)
    insert into fetches (run_id, source_id, request, http_requests, stored_at)
    select id, ${source}, '', 1, date '2024-04-01' + (select count(*)::int from fetches) from run returning id, stored_at`);
  await registerTraded(database, sessions);
  const timeframe = bars.isIntraday ? '1m' : '1d';
  const counts = await database.transaction((tx) =>
    writeOptionBars(tx, {
      timeframe,
      bars,
      sessions,
      sourceId: source,
      fetches: [{ id: Number(fetch?.id) }],
      now: 0,
    }),
  );
  return { counts, at: (fetch as { stored_at: Date }).stored_at.toISOString() };
}

const read = async ({ database }: Store, query: object) =>
  (await readOptions({ app: { database, now: Date.now } }, query)).rows;

const stretch = fc.record({
  day: fc.nat(1),
  first: fc.nat(400),
  length: fc.integer({ min: 1, max: 330 }),
  step: fc.constantFrom(1, 1, 7),
  close: fc.constantFrom(1.25, 1.25, 0.01, Math.PI, 12_345.6789),
});

test.each(['1d', '1m'] as const)(
  '%s bars come out as the model has them, now and as of each write',
  async (timeframe) => {
    const store = await emptyStore();
    let round = 0;
    const property = fc.asyncProperty(
      fc.array(stretch, { minLength: 3, maxLength: 5 }),
      async (stretches) => {
        const root = `R${'ABCDEFGHIJKLMNOPQRSTUVWXYZ'[round++ % 26]}`;
        const model = new Map<string, Bar>();
        const past: [string, object[]][] = [];
        for (const { day, first, length, step, close } of stretches) {
          const date = DAYS[day] ?? '';
          const bars = Array.from({ length }, (_, position) => first + step * position).map((nth) =>
            timeframe === '1d'
              ? barOf(contractOf(nth, root), date, null, close)
              : barOf(
                  contractOf(Math.floor(nth / 200), root),
                  date,
                  Date.parse(`${date}T14:30Z`) + (nth % 200) * MINUTE_MS,
                  close,
                ),
          );
          const counts = { added: 0, revised: 0, unchanged: 0 };
          for (const bar of bars) {
            const place = `${date} ${bar.contract} ${bar.time}`;
            counts[
              !model.has(place) ? 'added' : model.get(place)?.close === close ? 'unchanged' : 'revised'
            ]++;
            model.set(place, bar);
          }
          const written = await write(store, bars, root);
          expect(written.counts).toEqual(counts);
          const rows = [...model].sort(([a], [b]) => (a < b ? -1 : 1));
          past.push([
            written.at,
            rows.map(([, { date, time, ...bar }]) => ({ ...bar, when: time ?? date, source: 'polygon' })),
          ]);
        }
        expect(await viewOf(store, timeframe, `root = '${root}'`)).toEqual(past.at(-1)?.[1]);
        for (const [asOf, rows] of past)
          expect(await read(store, { symbols: [root], timeframe, asOf })).toEqual(rows);
      },
    );
    await fc.assert(property, { seed: 7, numRuns: 8, endOnFailure: true });
  },
);

test('a contract that traded under both holders of a ticker is then two, and a merger makes it one again', async () => {
  const store = await emptyStore();
  const { database, sql } = store;
  const [later = 0, earlier = 0] = await createInstruments(
    database.db,
    ['XYZ', 'OLD'].map((ticker) => ({ spans: [{ ticker, ...ALL_TIME }], evidence: '' })),
  );
  const contract = contractOf(1);
  await write(
    store,
    DAYS.map((date, nth) => barOf(contract, date, null, 1 + nth)),
  );
  const closes = async (query: object) => (await read(store, query)).map(({ close }) => close);

  await database.transaction(({ db }) => moveOptions(db, later, earlier, { ...ALL_TIME, to: '2024-03-04' }));
  expect(await sql('select underlying, close from option_market_data order by 2')).toEqual([
    { underlying: 'OLD', close: 1 },
    { underlying: 'XYZ', close: 2 },
  ]);
  expect(await closes({ symbols: [contract] })).toEqual([2]);
  expect(await closes({ symbols: [contract], on: '2024-03-04' })).toEqual([1]);

  await database.transaction(({ db }) => moveOptions(db, earlier, later, ALL_TIME));
  expect(await closes({ symbols: [contract] })).toEqual([1, 2]);
  const { value } = await (await openContracts(database.db, { symbols: ['XYZ'] })).read().next();
  expect(value).toMatchObject([{ contract, underlying: 'XYZ' }]);
});

test('a backup brings back contracts, bars and their earlier versions', async () => {
  const [store, copy] = [await emptyStore(), await emptyStore(false)];
  const contract = contractOf(1);
  const { at: asOf } = await write(store, [barOf(contract, '2024-03-04', null, 1)]);
  await write(store, [barOf(contract, '2024-03-04', null, 2)]);
  await write(store, [barOf(contract, '2024-03-04', Date.parse('2024-03-04T15:00Z'), 3)]);
  await registerContracts(
    store.database,
    'polygon',
    [{ symbol: contract, underlying: 'XYZ', multiplier: 100 }],
    '2024-03-04',
  );
  const folder = await mkdtemp(join(tmpdir(), 'barkeep-options-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  await backUp(store.database, join(folder, 'backup'), new AbortController().signal);
  await withBackup(join(folder, 'backup'), (backup) => restore(copy.database, backup));

  expect(await copy.sql('select * from option_contracts')).toEqual(
    await store.sql('select * from option_contracts'),
  );
  const reads = await Promise.all(
    [{}, { asOf }, { timeframe: '1m' }].map((query) => read(copy, { symbols: ['XYZ'], ...query })),
  );
  expect(reads).toMatchObject([[{ close: 2 }], [{ close: 1 }], [{ close: 3 }]]);
  await write(copy, [barOf(contractOf(2), '2024-03-04', null, 1)]);
  expect(await copy.sql('select from option_market_data')).toHaveLength(2);
});
