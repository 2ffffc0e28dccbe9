import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { localDate, NEW_YORK, utcDate } from '../../src/market/dates.js';
import { AS_JSON, bySymbol, startChains } from '../chains/harness.js';
import { POLYGON_ONLY, YAHOO_ONLY } from '../support/barkeep.js';
import { readJson } from './data.js';
import { startReplayServer } from './replay-server.js';

type Numbers = Record<string, number | undefined>;
type YahooRow = Numbers & { contractSymbol: string; expiration: number; lastTradeDate: number };
type YahooPage = { quote: Numbers; options: { calls: YahooRow[]; puts: YahooRow[] }[] };
type YahooRecording = { recorded: string; body: { optionChain: { result: [YahooPage] } } };
type Stamped = Numbers & { t: string };
type Snapshot = { latestQuote: Stamped; latestTrade?: Stamped; greeks?: Numbers; impliedVolatility?: number };

const recording = (symbol: string) => readJson<YahooRecording>('yahoo', 'options', `${symbol}.json`);

/** Each recording holds the nearest expiry, which is the answer to any. */
async function startYahoo(): Promise<string> {
  const server = createServer(({ url = '' }, response) => {
    const [, symbol] = /\/options\/([^?]+)/.exec(url) ?? [];
    response.setHeader('set-cookie', 'A3=made-up; Domain=.yahoo.com; Path=/');
    response.end(symbol ? JSON.stringify(recording(symbol).body) : 'made-up-crumb');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test("Yahoo's chains of 04:24 read back exactly, with nulls for their zeros", async () => {
  const { capture, chain, sql } = await startChains({
    now: recording('AAPL').recorded,
    env: { ...YAHOO_ONLY, YAHOO_BASE_URL: await startYahoo() },
  });
  for (const [symbol, maxDays, rows, quoted] of [
    ['AAPL', 7, 102, 1],
    ['BFLY', 30, 17, 0],
  ] as const) {
    expect(await capture({ symbols: [symbol], maxDays })).toMatchObject({
      status: 'complete',
      contracts: rows,
    });
    const [{ quote, options }] = recording(symbol).body.optionChain.result;
    const sent = options.flatMap(({ calls, puts }) => [
      ...calls.map((row) => ({ row, type: 'call' })),
      ...puts.map((row) => ({ row, type: 'put' })),
    ]);
    const { capture: made, contracts } = await chain(symbol);
    expect(made).toMatchObject({
      session: '2025-02-21',
      offHours: true,
      underlyingPrice: quote.regularMarketPrice,
    });
    expect(bySymbol(contracts)).toMatchObject(
      sent.map(({ row, type }) => ({
        contract: `O:${row.contractSymbol}`,
        expiration: utcDate(row.expiration * 1000),
        strike: row.strike,
        type,
        bid: row.bid || null,
        ask: row.ask || null,
        last: row.lastPrice,
        lastTime: new Date(row.lastTradeDate * 1000).toISOString(),
        volume: row.volume ?? null,
        volumeDate: row.volume ? localDate(row.lastTradeDate * 1000, NEW_YORK) : null,
        openInterest: null,
        impliedVolatility: row.ask ? row.impliedVolatility : null,
        delta: null,
        offHours: true,
      })),
    );
    expect(contracts.filter(({ impliedVolatility }) => impliedVolatility !== null)).toHaveLength(quoted);
    expect(
      await sql(`select ${AS_JSON} from option_chains where symbol = $1 order by contract`, symbol),
    ).toEqual(bySymbol(contracts));
  }

  expect((await capture({ symbols: ['OCDO.L', 'BFLY'] })).failures).toEqual([
    { symbol: 'OCDO.L', reason: 'yahoo lists no options on it.' },
    {
      symbol: 'BFLY',
      reason: 'The chain from yahoo lacks the contracts that expire on 2025-04-17, 2025-07-18, 2025-10-17.',
    },
  ]);
});

test("Polygon's sample reads back exactly", async () => {
  type Row = Record<'day' | 'greeks' | 'last_quote' | 'last_trade' | 'underlying_asset', Numbers> &
    Record<'open_interest' | 'implied_volatility', number>;
  const body = readJson<{ results: [Row] }>('polygon', 'sdk-mocks', 'option-chain-AAPL.json');
  const [{ day, greeks, last_quote: quote, last_trade: trade, underlying_asset: asset, ...row }] =
    body.results;
  const { capture, chain, sql } = await startChains({
    now: '2022-04-29T17:45Z',
    env: { ...POLYGON_ONLY, POLYGON_BASE_URL: await startReplayServer(() => ({ body })) },
  });
  await capture({ symbols: ['AAPL'] });
  const { capture: made, contracts } = await chain('AAPL', { on: '2022-04-29' });
  expect(made).toMatchObject({ feed: 'opra', offHours: false, underlyingPrice: asset.price });
  const milliseconds = (stamp?: number) => new Date(Number(String(stamp).slice(0, 13))).toISOString();
  expect(contracts).toEqual([
    {
      contract: 'O:AAPL230616C00150000',
      expiration: '2023-06-16',
      strike: 150,
      type: 'call',
      bid: quote.bid,
      ask: quote.ask,
      bidSize: quote.bid_size,
      askSize: quote.ask_size,
      quoteTime: milliseconds(quote.last_updated),
      last: trade.price,
      lastTime: milliseconds(trade.sip_timestamp),
      volume: day.volume,
      volumeDate: '2022-04-29',
      openInterest: row.open_interest,
      openInterestDate: '2022-04-28',
      impliedVolatility: row.implied_volatility,
      ...greeks,
      rho: null,
      multiplier: 100,
      indicative: false,
      offHours: false,
    },
  ]);
  expect(await sql(`select ${AS_JSON} from option_chains`)).toEqual(contracts);
});

test("Alpaca's samples read back exactly, and a quote of the day before is off-hours", async () => {
  const samples = {
    NIO: { file: 'option-chain-NIO.json', now: '2024-03-07T16:00Z', offHours: true },
    AAPL: { file: 'option-chain-greeks.json', now: '2024-04-25T19:59Z', offHours: false },
  };
  const sample = (file: string) =>
    readJson<{ snapshots: Record<string, Snapshot> }>('alpaca', 'samples', file);
  const url = await startReplayServer(({ pathname }) => {
    if (pathname.endsWith('/contracts')) return { body: sample('option-contracts.json') };
    const [, found] =
      Object.entries(samples).find(([symbol]) => pathname.endsWith(`/snapshots/${symbol}`)) ?? [];
    return { body: found ? sample(found.file) : { trade: null } };
  });
  const { capture, chain, sql, setClock } = await startChains({
    env: { ALPACA_BASE_URL: url, ALPACA_DATA_URL: url },
  });
  const milliseconds = (stamp?: string) => (stamp ? `${stamp.slice(0, 23)}Z` : null);
  for (const [symbol, { file, now, offHours }] of Object.entries(samples)) {
    setClock(now);
    expect(await capture({ symbols: [symbol], source: 'alpaca' })).toMatchObject({ status: 'complete' });
    const { capture: made, contracts } = await chain(symbol);
    expect(made).toMatchObject({ offHours, underlyingPrice: null });
    const sent = Object.entries(sample(file).snapshots).map(
      ([bare, { latestQuote: quote, latestTrade: trade, ...rest }]) => ({
        contract: `O:${bare}`,
        bid: quote.bp,
        ask: quote.ap,
        bidSize: quote.bs,
        askSize: quote.as,
        quoteTime: milliseconds(quote.t),
        last: trade?.p ?? null,
        lastTime: milliseconds(trade?.t),
        volume: null,
        openInterest: null,
        impliedVolatility: rest.impliedVolatility ?? null,
        ...(rest.greeks ?? { delta: null, gamma: null, theta: null, vega: null, rho: null }),
        offHours,
      }),
    );
    expect(bySymbol(contracts)).toMatchObject(bySymbol(sent));
    expect(
      await sql(`select ${AS_JSON} from option_chains where symbol = $1 order by contract`, symbol),
    ).toEqual(bySymbol(contracts));
  }
});
