import { sql } from 'kysely';
import { expect, test } from 'vitest';
import type { Db } from '../../src/store/database.js';
import { allInstruments } from '../../src/store/symbols/all-instruments.js';
import { startBarkeep } from '../support/barkeep.js';

test('prepared reads outlast a new partition, and a migration that changes what they return', async () => {
  const { database } = (await startBarkeep({ worker: false })).app;
  const run = (text: string) => sql.raw(text).execute(database.db);
  const read = async (db: Db) =>
    (await sql`select * from parts where id > ${0} order by id`.execute(db)).rows;
  await run('create table parts (id int) partition by list (id)');
  // From its sixth run, a statement may keep one plan.
  for (let runs = 0; runs < 7; runs++) expect(await read(database.prepared)).toEqual([]);

  await run(`create table part (like parts); insert into part values (1);
    alter table parts attach partition part for values in (1)`);
  expect(await read(database.prepared)).toEqual([{ id: 1 }]);

  await run('alter table parts add size int default 2');
  expect(await read(database.prepared)).toEqual([{ id: 1, size: 2 }]);

  await run('alter table parts alter size type text');
  expect(await database.preparedSnapshot(read)).toEqual([{ id: 1, size: '2' }]);
});

test('the registry that is kept between batches is read again after any change to it', async () => {
  const barkeep = await startBarkeep({ worker: false });
  const read = () => allInstruments(barkeep.app.database.db);
  expect(await read()).toBe(await read());
  await barkeep.sql(`update tickers set valid_from = '2020-01-02' where ticker = 'AAPL'`);
  expect((await read()).spans('AAPL')).toMatchObject([{ from: '2020-01-02' }]);
  await barkeep.sql(`update instruments set currency = 'EUR' where symbol = 'AAPL'`);
  expect((await read()).latest('AAPL')?.currency).toBe('EUR');
  await barkeep.sql(`delete from tickers where ticker = 'AAPL'`);
  expect((await read()).latest('AAPL')).toBeUndefined();
});
