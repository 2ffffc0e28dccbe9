import { expect, test } from 'vitest';
import { ALL_TIME } from '../../src/market/ranges.js';
import { registerContracts } from '../../src/store/options/contracts.js';
import { createInstruments } from '../../src/store/symbols/registry.js';
import { emptyStore } from './store.js';

const TODAY = '2025-10-15';

test('what a list says outranks a guess, and silence erases nothing', async () => {
  const { database, sql } = await emptyStore();
  const symbol = 'O:ATVI1260116C00095000';
  const read = () =>
    sql('select underlying, underlying_guessed, multiplier, deliverable, terms_source from option_contracts');

  const ids = await registerContracts(database, 'yahoo', [{ symbol }], TODAY);
  expect(await read()).toEqual([
    { underlying: 'ATVI', underlying_guessed: true, multiplier: null, deliverable: null, terms_source: null },
  ]);
  expect(await sql('select from instruments')).toEqual([]);

  const deliverable = [{ type: 'cash', symbol: 'USD', amount: 9500 }] as const;
  const listed = { symbol, underlying: 'MSFT', multiplier: 100, deliverable };
  expect(await registerContracts(database, 'alpaca', [listed], TODAY)).toEqual(ids);
  expect(await registerContracts(database, 'yahoo', [{ symbol, multiplier: null }], TODAY)).toEqual(ids);
  expect(await read()).toEqual([
    { underlying: 'MSFT', underlying_guessed: false, multiplier: 100, deliverable, terms_source: 'alpaca' },
  ]);
});

test('an index is no tracked stock, and a reused symbol is two contracts', async () => {
  const { database, sql } = await emptyStore();
  await registerContracts(
    database,
    'polygon',
    [{ symbol: 'O:SPXW251219P05000000', underlying: '^SPX' }],
    TODAY,
  );
  expect(
    await sql('select contract, underlying, root, expiration, type, strike from option_contracts'),
  ).toEqual([
    {
      contract: 'O:SPXW251219P05000000',
      underlying: '^SPX',
      root: 'SPXW',
      expiration: '2025-12-19',
      type: 'put',
      strike: 5000,
    },
  ]);
  expect(await sql('select calendar from instruments')).toEqual([{ calendar: 'ANY' }]);
  expect(await sql('select from symbols')).toEqual([]);

  const holders = await createInstruments(database.db, [
    { spans: [{ ticker: 'META', from: ALL_TIME.from, to: '2022-01-28' }], evidence: 'test' },
    { spans: [{ ticker: 'META', from: '2022-06-09', to: ALL_TIME.to }], evidence: 'test' },
  ]);
  const contract = { symbol: 'O:META230120C00020000', underlying: 'META' };
  for (const on of ['2021-12-01', '2022-07-01', TODAY])
    await registerContracts(database, 'polygon', [contract], on);
  const rows = await sql(`select instrument_id from option_contracts where root = 'META' order by 1`);
  expect(rows.map((row) => row.instrument_id)).toEqual(holders);
});
