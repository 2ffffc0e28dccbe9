import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { MIGRATIONS } from '../../migrations/index.js';
import { Database } from '../../src/store/database.js';
import { migrate } from '../../src/store/migrate.js';
import { providerStates, registerProviders } from '../../src/store/sources/providers.js';
import { startBarkeep } from '../support/barkeep.js';
import { createDatabase } from '../support/services.js';

test('several processes can migrate an empty database at once, and each migration runs once', async () => {
  const { url, drop } = await createDatabase();
  const databases = [1, 2, 3, 4].map(() => new Database(url, pino({ level: 'silent' })));
  onTestFinished(async () => {
    await Promise.all(databases.map((each) => each.close()));
    await drop();
  });
  expect((await Promise.all(databases.map(({ db }) => migrate(db)))).flat()).toEqual(Object.keys(MIGRATIONS));
});

test('a database that a newer release has migrated is refused', async () => {
  const { sql, open } = await startBarkeep({ worker: false });
  await sql(`insert into migrations values ('9999-future', '2099-01-01')`);
  await expect(open()).rejects.toThrow('A newer Barkeep has migrated this database');
});

test('the relations that users query have their columns', async () => {
  const { sql } = await startBarkeep({ worker: false });
  expect(
    await sql(
      'select symbol, name, exchange, sector, market_cap, status, added_date, last_updated from symbols order by 1',
    ),
  ).toMatchObject(['AAPL', 'MSFT', 'NVDA'].map((symbol) => ({ symbol, status: 'active' })));
  for (const query of [
    'symbol, delist_date, last_price, notes, created_at from delisted_symbols',
    'symbol, date, data_source, status, error_message, last_attempt from symbol_data_status',
    'symbol, timestamp, open, high, low, close, volume, source, created_at from market_data',
    'id, symbol, check_type, status, message, timestamp from data_quality_logs',
    'provider_name, api_key_hash, rate_limit_per_minute, is_active, last_updated from provider_config',
  ]) {
    expect(await sql(`select ${query}`)).toEqual([]);
  }
});

test('a quota edited in SQL outlives a restart, until the variable itself changes', async () => {
  const { app, sql } = await startBarkeep({ worker: false });
  const { db } = app.database;
  const restart = async (requestsPerMinute: number, keyHash: string) => {
    await registerProviders(db, [{ name: 'polygon', requestsPerMinute, keyHash }]);
    return (await providerStates(db))[0]?.requestsPerMinute;
  };
  await restart(4, 'a');
  await sql('update provider_config set rate_limit_per_minute = 50');
  expect([await restart(4, 'a'), await restart(4, 'b'), await restart(100, 'b')]).toEqual([50, 50, 100]);
});
