import { expect, test } from 'vitest';
import type { Reference } from '../../../src/providers/reference.js';
import { against, call, type Handler, withStatus } from '../../providers/harness.js';
import { readJson } from '../data.js';

async function served(name: string, handler: Handler, now?: number) {
  return (await against(name, handler, { now })).provider.reference as Required<Reference>;
}

const mock = (name: string) => () => readJson('polygon', 'sdk-mocks', `${name}.json`);
const recording = (...path: string[]) => readJson<{ status: number; body: unknown }>(...path);

test("Polygon's details of AAPL", async () => {
  const reference = await served('polygon', mock('ticker-details-AAPL'));
  expect(await reference.details('AAPL', call())).toEqual({
    name: 'Apple Inc.',
    exchange: 'XNAS',
    type: 'stock',
    currency: 'USD',
    sector: 'ELECTRONIC COMPUTERS',
    marketCap: 2_488_795_282_370,
    listedOn: '1980-12-12',
    figi: 'BBG000B9XRY4',
    shareClassFigi: 'BBG001S5N8V8',
    cik: '0000320193',
  });
});

test.each([
  ['2022-06-13', ['FB', '2012-05-18', 'META', '2022-06-11']],
  ['2022-06-01', ['FB', '2012-05-18']],
])("Polygon's events of META, as of %s", async (today, expected) => {
  const reference = await served('polygon', mock('ticker-events-META'), Date.parse(today));
  const history = await reference.history({ ticker: 'META' }, call());
  expect(history).toMatchObject({ figi: 'BBG000MM2P62', cik: '0001326801' });
  expect(history?.tickers.flatMap(Object.values)).toEqual(expected);
});

test("Alpaca's assets are all on known exchanges", async () => {
  const { body } = recording('alpaca', 'recorded', 'assets-active.json');
  const listings = await (await served('alpaca', () => body)).listings(call());
  const on = (mic: string) => listings.filter(({ exchange }) => exchange === mic).length;
  expect(['XNAS', 'XNYS', 'ARCX', 'BATS', 'XASE'].map(on)).toEqual([2997, 2416, 1402, 262, 259]);
  expect(listings[0]).toEqual({ ticker: 'FRAN', state: 'active', exchange: 'XNAS' });
});

test("Alpaca's name change", async () => {
  const reference = await served('alpaca', (url) =>
    readJson('alpaca', 'samples', `corporate-actions-page${url.searchParams.has('page_token') ? 2 : 1}.json`),
  );
  expect(await reference.renames('2023-01-01', call())).toEqual([
    { from: 'BSAQ', to: 'VFS', date: '2023-08-15' },
  ]);
});

test.each([
  ['AAPL', 'AAPL-2020-01', ['XNAS', 'stock', 'USD', '1980-12-12', '2025-02-19']],
  ['QQQ', 'QQQ-2020-01', ['XNAS', 'etf', 'USD', '1999-03-10', '2025-02-19']],
  ['OCDO.L', 'OCDO.L-2020-01', ['XLON', 'stock', 'GBp', '2010-07-21', '2025-02-20']],
  ['WSKT.JK', 'WSKT.JK-2020-01', ['XIDX', 'fund', 'IDR', '2012-12-19', '2024-07-24']],
  ['BTC-USD', 'BTC-USD-2020-01', ['CCC', 'crypto', 'USD', '2014-09-17', '2025-02-20']],
  ['SI', 'SI-404-delisted', undefined],
])("Yahoo's details of %s", async (ticker, name, expected) => {
  const { status, body } = recording('yahoo', 'chart', `${name}.json`);
  const found = await (await served('yahoo', withStatus(status, body))).details(ticker, call());
  expect(found && [found.exchange, found.type, found.currency, found.listedOn, found.lastDay]).toEqual(
    expected,
  );
});
