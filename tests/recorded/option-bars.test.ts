import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { strFromU8, unzipSync } from 'fflate';
import { expect, test } from 'vitest';
import { groupBy } from '../../src/base/group.js';
import { NEW_YORK, zonedTime } from '../../src/market/dates.js';
import { readOptions, viewOf } from '../options/support.js';
import { against, call } from '../providers/harness.js';
import { startBarkeep } from '../support/barkeep.js';
import { dataPath, readJson } from './data.js';
import { cellsOf } from './lean.js';
import { startReplayServer } from './replay-server.js';

const NO_ROWS = { status: 'OK', resultsCount: 0, results: [] };
const NOT_FOUND = { status: 404, body: { status: 'NOT_FOUND', message: 'Ticker not found.' } };

/** A Polygon that has what `respond` gives, and nothing else. */
async function withPolygon(respond: (url: URL) => unknown, flatFiles = false) {
  const url = await startReplayServer((asked) => {
    const body = respond(asked);
    return !body && asked.pathname.includes('/reference/tickers/') ? NOT_FOUND : { body: body || NO_ROWS };
  });
  const env = { POLYGON_BASE_URL: url, POLYGON_S3_ENDPOINT: url, POLYGON_RATE_LIMIT_PER_MINUTE: '100000' };
  return startBarkeep({ env, sandbox: { flatFiles } });
}

test("both pages of Polygon's contracts read back as they were listed", async () => {
  const pages = [1, 2].map((page) =>
    readJson<{ results: Record<string, unknown>[] }>(`polygon/sdk-mocks/option-contracts-page${page}.json`),
  );
  const barkeep = await withPolygon(({ searchParams }) =>
    searchParams.has('cursor') ? pages[1] : searchParams.get('expired') === 'true' && pages[0],
  );
  await barkeep.backfill({
    symbols: ['A'],
    options: true,
    source: 'polygon',
    from: '2022-05-20',
    to: '2022-05-20',
  });
  expect(
    await barkeep.sql(`
      select contract, underlying, expiration, type, strike, multiplier, deliverable, style
      from option_contracts where not underlying_guessed order by 1`),
  ).toEqual(
    pages
      .flatMap(({ results }) => results)
      .map((row) => ({
        contract: row.ticker,
        underlying: row.underlying_ticker,
        expiration: row.expiration_date,
        type: row.contract_type,
        strike: row.strike_price,
        multiplier: 100,
        deliverable: [{ type: 'equity', symbol: 'A', amount: row.shares_per_contract }],
        style: row.exercise_style,
      })),
  );
});

test("Alpaca's contract reads back with its open interest, which is zero and not unknown", async () => {
  const { provider } = await against('alpaca', () => readJson('alpaca/samples/option-contracts.json'));
  const query = {
    underlying: 'AAPL',
    expirations: { from: '2023-11-01', to: '2023-11-30' },
    activeOnly: true,
  };
  expect((await provider.options?.contracts(query, call()))?.contracts).toEqual([
    {
      symbol: 'O:AAPL231103C00170000',
      underlying: 'AAPL',
      multiplier: 100,
      deliverable: [{ type: 'equity', symbol: 'AAPL', amount: 100 }],
      style: 'american',
      openInterest: 0,
      openInterestDate: '2023-11-03',
    },
  ]);
});

// The samples' bars are of hours, and stand in for minutes.
test.each([
  ['hourly', '2024-03-05'],
  ['multi', '2024-03-12'],
])("Alpaca's %s sample of bars reads back exactly", async (name, session) => {
  const sample = readJson<{ bars: Record<string, Record<string, never>[]> }>(
    `alpaca/samples/option-bars-${name}.json`,
  );
  const url = await startReplayServer(() => ({ body: sample }));
  const barkeep = await startBarkeep({ env: { ALPACA_DATA_URL: url } });
  const query = { symbols: Object.keys(sample.bars), timeframe: '1m', from: session, to: session };
  expect(await barkeep.backfill({ ...query, source: 'alpaca' })).toMatchObject({ status: 'complete' });
  const rows = Object.entries(sample.bars).flatMap(([symbol, bars]) =>
    bars.map(({ t, o, h, l, c, v, vw, n }) => ({
      contract: `O:${symbol}`,
      when: Date.parse(t),
      ...{ open: o, high: h, low: l, close: c, volume: v, vwap: vw, trades: n, source: 'alpaca' },
    })),
  );
  expect(await readOptions(barkeep, query)).toEqual({ rows, warnings: [] });
  expect(await viewOf(barkeep, '1m')).toEqual(rows);
});

const SESSION = '2014-06-09';

/** Lean's times are milliseconds after New York's midnight, and its prices and strikes are times 10,000. */
function leanMinutes() {
  const files = unzipSync(readFileSync(dataPath(`lean/AAPL-option-minutes-${SESSION}.zip`)));
  const midnight = zonedTime(SESSION, '00:00', NEW_YORK);
  return Object.entries(files)
    .flatMap(([name, csv]) => {
      const [type = '', strike, expiry = ''] = name.replace('.csv', '').split('_').slice(-3);
      const contract = `O:AAPL${expiry.slice(2)}${type[0]?.toUpperCase()}${String(Number(strike) / 10).padStart(8, '0')}`;
      return cellsOf(strFromU8(csv)).map(([time, ...values]) => {
        const [open, high, low, close] = values.map((value) => Number(value) / 10_000);
        return { contract, when: midnight + Number(time), open, high, low, close, volume: Number(values[4]) };
      });
    })
    .sort((a, b) => a.contract.localeCompare(b.contract));
}

test.each(['a flat file', 'REST'])(
  "Lean's AAPL minutes load from %s for all 1,138 contracts",
  async (way) => {
    const minutes = leanMinutes();
    const byContract = groupBy(minutes, ({ contract }) => contract);
    expect(byContract.size).toBe(1138);
    const lines = minutes.map((bar) =>
      [bar.contract, bar.volume, bar.open, bar.close, bar.high, bar.low, `${bar.when}000000`].join(),
    );
    const barkeep = await withPolygon(({ pathname, searchParams }) => {
      if (pathname.includes('us_options_opra/minute_aggs_v1'))
        return gzipSync(['ticker,volume,open,close,high,low,window_start', ...lines].join('\n'));
      if (searchParams.get('expired') === 'true')
        return {
          status: 'OK',
          results: [...byContract.keys()].map((ticker) => ({ ticker, underlying_ticker: 'AAPL' })),
        };
      const bars = byContract.get(decodeURIComponent(pathname.split('/')[4] ?? ''));
      const results = bars?.map(({ when: t, open: o, high: h, low: l, close: c, volume: v }) => ({
        t,
        o,
        h,
        l,
        c,
        v,
      }));
      return results && { status: 'OK', resultsCount: results.length, results };
    }, way !== 'REST');

    const query = { symbols: ['AAPL'], timeframe: '1m', from: SESSION, to: SESSION, source: 'polygon' };
    const summary = await barkeep.backfill({ ...query, options: true });
    expect(summary).toMatchObject({ status: 'complete', bars: { added: minutes.length, quarantined: 0 } });
    expect(summary.requests > 1138).toBe(way === 'REST');
    const rows = minutes.map((bar) => ({ ...bar, vwap: null, trades: null, source: 'polygon' }));
    expect(await readOptions(barkeep, query)).toEqual({ rows, warnings: [] });
    expect(await viewOf(barkeep, '1m')).toEqual(rows);
  },
  120_000,
);
