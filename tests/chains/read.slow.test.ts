import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { ALL_TIME } from '../../src/market/ranges.js';
import { CHAIN_COLUMNS, chainBatches } from '../../src/query/chain-table.js';
import { listCaptures, readChain, requireUnderlying } from '../../src/query/chains.js';
import { backUp } from '../../src/store/backup/backup.js';
import { restore, withBackup } from '../../src/store/backup/restore.js';
import { moveChains } from '../../src/store/chains/captures.js';
import { Database } from '../../src/store/database.js';
import { scratchFolder } from '../support/scratch.js';
import { createDatabase } from '../support/services.js';
import { startChains } from './harness.js';

test("a day's chain is its last in regular hours, and no capture is lost", async () => {
  const { capture, chain, setClock, db } = await startChains();
  const at = async (time: string, source: string) => {
    setClock(time);
    return (await capture({ symbols: ['AAPL'], maxDays: 10, source })).captures[0]?.id;
  };
  await expect(chain('AAPL')).rejects.toThrow(
    'No chain of AAPL is stored. Capture one with: barkeep options capture AAPL',
  );
  const morning = await at('2025-10-16T14:00Z', 'polygon');
  const asOf = new Date();
  const close = await at('2025-10-16T19:45Z', 'alpaca');
  const evening = await at('2025-10-16T22:00Z', 'polygon');
  const sunday = await at('2025-10-19T15:00Z', 'yahoo');

  const idOf = async (query: object) => (await chain('AAPL', query)).capture.id;
  expect(await idOf({ on: '2025-10-16' })).toBe(close);
  expect(await idOf({ on: '2025-10-16', source: 'polygon' })).toBe(morning);
  expect(await idOf({ capture: evening })).toBe(evening);
  expect([await idOf({}), await idOf({ on: '2025-10-17' }), await idOf({ on: '2025-10-19' })]).toEqual([
    sunday,
    sunday,
    sunday,
  ]);
  await expect(chain('AAPL', { on: '2025-10-15' })).rejects.toThrow(
    /was captured on 2025-10-15.*first stored is of 2025-10-16/,
  );

  const wiped = await chain('AAPL');
  expect(wiped.warnings).toEqual([
    expect.stringContaining('is off-hours'),
    expect.stringContaining('no bids'),
  ]);
  for (const each of wiped.contracts)
    expect(each).toMatchObject({
      bid: null,
      ask: null,
      openInterest: null,
      impliedVolatility: null,
      offHours: true,
    });

  const puts = await chain('AAPL', { on: '2025-10-16', expiration: 'nearest', type: 'put' });
  expect(puts.expirations).toEqual(['2025-10-17', '2025-10-24']);
  expect(new Set(puts.contracts.map(({ expiration, type }) => expiration + type))).toEqual(
    new Set(['2025-10-17put']),
  );

  expect((await listCaptures(db, 'all', { every: true })).map(({ id }) => id)).toEqual([
    morning,
    close,
    evening,
    sunday,
  ]);
  expect(await listCaptures(db, 'all', { asOf })).toMatchObject([{ id: morning, preference: 1 }]);
  const daily = await listCaptures(db, 'all');
  expect(daily.map(({ id }) => id)).toEqual([close, sunday]);
  const bids: unknown[] = [];
  for await (const { values } of chainBatches(db, daily)) {
    expect(values).toHaveLength(CHAIN_COLUMNS.length);
    bids.push(values[CHAIN_COLUMNS.findIndex(({ name }) => name === 'bid')]);
  }
  const chains = [await chain('AAPL', { capture: close }), wiped];
  expect(bids).toEqual(
    chains.map(({ contracts }) => Float64Array.from(contracts, ({ bid }) => bid ?? Number.NaN)),
  );
});

test('chains are small, survive a backup, and follow their instrument', async () => {
  const { capture, chain, sql, app, db } = await startChains();
  const { contracts } = await capture({ symbols: ['AAPL', 'MSFT', 'NVDA', 'SPX'], source: 'alpaca' });
  const [size] = await sql(`select pg_relation_size('chain_blocks') as bytes`);
  expect(Number(size?.bytes) / contracts).toBeLessThan(110);

  const file = join(scratchFolder(), 'chains.backup');
  await backUp(app.database, file, new AbortController().signal);
  const copy = await createDatabase();
  const restored = new Database(copy.url, pino({ level: 'silent' }));
  onTestFinished(() => restored.close().then(copy.drop));
  await withBackup(file, (backup) => restore(restored, backup));
  const [apple, microsoft] = [await requireUnderlying(db, 'AAPL'), await requireUnderlying(db, 'MSFT')];
  const original = await chain('AAPL');
  expect(await readChain(restored.db, apple)).toEqual(original);

  await moveChains(db, apple.id, microsoft.id, { ...ALL_TIME, to: '2025-10-14' });
  expect(await chain('AAPL')).toEqual(original);
  await moveChains(db, apple.id, microsoft.id, ALL_TIME);
  await expect(chain('AAPL')).rejects.toThrow('No chain of AAPL');
  expect((await chain('MSFT', { capture: original.capture.id })).contracts).toEqual(original.contracts);
  expect(await sql(`select isempty(fetched) from series where instrument_id = $1`, apple.id)).toEqual([
    { isempty: true },
  ]);
});
