import { describe, expect, test } from 'vitest';
import { day } from '../../src/market/ranges.js';
import { CAST, Market } from '../../src/sandbox/index.js';
import { valuation } from '../../src/sandbox/market/option-pricing.js';
import { AFTERNOON, openSandbox } from './clients.js';

const TODAY = '2025-10-15';
const SEPTEMBER = { from: '2025-09-01', to: '2025-09-30' };

const market = new Market();
const { options } = market;
const distinct = <Item>(items: Item[]) => [...new Set(items)].sort();
const bare = ({ symbol }) => symbol.slice(2);
const busiest = (ticker: string, expiration: string) =>
  options.contracts(ticker, day(expiration)).find(({ popularity }) => popularity === 1);

describe('the market', () => {
  test('lists weeks, months and Januaries, and most contracts do not trade on a day', () => {
    const listed = options.listed('AAPL', TODAY);
    expect(distinct(listed.map(({ expiration }) => expiration)).join(' ')).toBe(
      '2025-10-17 2025-10-24 2025-10-31 2025-11-07 2025-11-21 2025-12-19 2026-01-16',
    );
    const traded = listed.filter((contract) => options.bars(contract, day(TODAY)).length > 0);
    expect(traded.length / listed.length).toBeGreaterThan(0.1);
    expect(traded.length / listed.length).toBeLessThan(0.4);
    expect(options.contracts('AAPL', day('2025-04-17')), 'before Good Friday').not.toEqual([]);
    expect(['THIN', 'TINY', 'OTCS', 'BACpL'].flatMap((ticker) => options.listed(ticker, TODAY))).toEqual([]);
  });

  test('finds each contract by its symbol, whatever its root', () => {
    const all = ['SPX', 'BRK.B', 'RVRS'].flatMap((ticker) => options.contracts(ticker, day('2025-10-17')));
    expect(distinct(all.map(({ root }) => root))).toEqual(['BRKB', 'RVRS', 'RVRS1', 'SPX', 'SPXW']);
    expect(all.filter((contract) => options.contract(contract.symbol) !== contract)).toEqual([]);
    expect(options.contract('O:AAPL251399C00150000')).toBeUndefined();
  });

  test.each([
    [CAST.reverseSplit, { root: 'RVRS1', multiplier: 100, shares: 10, extras: [] }],
    [CAST.stockDividend, { root: 'STKA1', multiplier: 105, shares: 105, extras: [] }],
    [
      CAST.spinOff,
      { root: 'WHOLE1', multiplier: 100, shares: 100, extras: [{ ticker: 'PART', shares: 25 }] },
    ],
  ])('adjusts contracts for %o', ({ ticker, exDate }, terms) => {
    const listed = options.listed(ticker, exDate);
    expect(listed.find(({ root }) => root !== ticker)).toMatchObject(terms);
    expect(listed.find(({ root }) => root === ticker)).toMatchObject({ multiplier: 100, shares: 100 });
  });

  test('a whole split divides the strikes', () => {
    const { ticker, exDate, ratio } = CAST.split;
    const strikes = (date: string) =>
      options.listed(ticker, date).flatMap((each) => (each.expiration === '2020-09-18' ? each.strike : []));
    expect(strikes(exDate)).toEqual(
      expect.arrayContaining(strikes('2020-08-28').map((each) => each / ratio)),
    );
    expect(Math.max(...strikes(exDate))).toBeLessThan(Math.min(...strikes('2020-08-28')));
  });

  test('greeks are the slopes of a price that keeps put-call parity, and volatility smiles', () => {
    const now = Date.parse(AFTERNOON);
    const call = busiest('MSFT', '2025-12-19');
    const spot = call.strike * 1.02;
    const { value, greeks, volatility } = valuation(call, spot, now);
    const years = (Date.parse('2025-12-19T21:00Z') - now) / (365 * 86_400_000);
    const put = valuation({ ...call, type: 'put' }, spot, now);
    expect(value - put.value).toBeCloseTo(spot - call.strike * Math.exp(-0.04 * years), 6);
    expect(valuation(call, spot, now + 86_400_000).value - value).toBeCloseTo(greeks.theta, 2);
    expect(greeks.delta - put.greeks.delta).toBeCloseTo(1, 6);
    expect(greeks.vega).toBeCloseTo((greeks.gamma * spot ** 2 * volatility * years) / 100, 6);
    const wings = [0.8, 1.25].map(
      (part) => valuation({ ...call, strike: spot * part }, spot, now).volatility,
    );
    expect(Math.min(...wings)).toBeGreaterThan(volatility);
  });
});

describe('Polygon', () => {
  test('lists live and expired contracts apart', async () => {
    const { polygonRows, polygonGet } = await openSandbox({ pageSize: 40 });
    const list = async (query: string) =>
      (await polygonRows(`/v3/reference/options/contracts?underlying_ticker=SPX&limit=1000${query}`)).map(
        ({ ticker }) => ticker,
      );
    expect(await list('')).toEqual(options.listed('SPX', TODAY).map(({ symbol }) => symbol));
    expect(await list('&expired=true&expiration_date.gte=2025-09-01&expiration_date.lte=2025-09-30')).toEqual(
      options.contracts('SPX', SEPTEMBER).map(({ symbol }) => symbol),
    );
    const { data } = await polygonGet('/v3/reference/options/contracts?underlying_ticker=SPX');
    expect(data.results).toHaveLength(10);
  });

  test("serves a contract's bars, by REST and in flat files", async () => {
    const { sandbox, polygonRows } = await openSandbox({ pageSize: 7, fileTickers: ['AAPL', 'SPX'] });
    const contract = busiest('AAPL', '2025-09-19');
    const { symbol } = contract;
    const days = options.bars(contract, SEPTEMBER);
    const aggregates = (size: string) =>
      polygonRows(`/v2/aggs/ticker/${symbol}/range/1/${size}/2025-09-01/2025-09-30`);
    expect(days.length).toBeGreaterThan(7);
    expect((await aggregates('day')).map(({ c, v }) => [c, v])).toEqual(
      days.map((bar) => [bar.close, bar.volume]),
    );
    const minutes = days.flatMap(({ date }) => options.minuteBars(contract, date));
    expect((await aggregates('minute')).map(({ t }) => t)).toEqual(minutes.map(({ time }) => time));

    const { date, volume, open, close } = days[0];
    expect(sandbox.files.csv('options 1d', date)).toContain(`\n${[symbol, volume, open, close]},`);
    expect(sandbox.files.csv('options 1m', date).split(symbol)).toHaveLength(
      options.minuteBars(contract, date).length + 1,
    );
    expect(sandbox.files.csv('options 1d', date)).toContain('\nO:SPXW');
  });

  test('a snapshot has the chain, with holes, and with quotes only on a plan that has them', async () => {
    const { sandbox, polygonRows } = await openSandbox({ at: AFTERNOON });
    const chain = market.chain('SPX', Date.parse(AFTERNOON));
    const rows = await polygonRows('/v3/snapshot/options/I:SPX?limit=250');
    expect(
      rows.map((row) => [row.details.ticker, row.last_quote.bid, row.implied_volatility ?? null]),
    ).toEqual(
      chain.contracts.map((each) => [
        each.symbol,
        chain.stateOf(each).bid,
        chain.stateOf(each).impliedVolatility,
      ]),
    );
    expect(rows[0].underlying_asset).toMatchObject({ ticker: 'I:SPX', value: chain.price });
    expect(distinct(rows.map(({ greeks }) => Object.keys(greeks).length))).toEqual([0, 4]);
    expect(distinct(rows.map((row) => row.day.last_updated)).length).toBeGreaterThan(3);
    sandbox.plans.remove('polygon', 'quotes');
    expect((await polygonRows('/v3/snapshot/options/KO?limit=250')).filter((row) => row.last_quote)).toEqual(
      [],
    );
  });
});

describe('Alpaca', () => {
  test('stops its list at the coming weekend, unless told otherwise', async () => {
    const { alpacaGet } = await openSandbox();
    const list = async (query: string) =>
      (await alpacaGet(`/v2/options/contracts?underlying_symbols=RVRS&limit=10000${query}`)).data
        .option_contracts;
    expect(distinct((await list('')).map((row) => row.expiration_date))).toEqual(['2025-10-17']);
    const all = await list('&expiration_date_lte=2030-01-01&show_deliverables=true');
    expect(all.map(({ symbol }) => symbol)).toEqual(options.listed('RVRS', TODAY).map(bare));
    expect(all.find((row) => row.root_symbol === 'RVRS1')).toMatchObject({
      multiplier: '100',
      deliverables: [{ symbol: 'RVRS', amount: '10' }],
    });
  });

  test('pages through the bars of several contracts, from February 2024', async () => {
    const { alpacaGet } = await openSandbox({ pageSize: 7 });
    const contracts = [busiest('AAPL', '2024-02-16'), busiest('KO', '2025-09-19')];
    const closes = [];
    for (let token = ''; token !== null; ) {
      const { data } = await alpacaGet(
        `/v1beta1/options/bars?symbols=${contracts.map(bare)}&timeframe=1Day&start=2023-01-01&page_token=${token}`,
      );
      closes.push(
        ...Object.values(data.bars)
          .flat()
          .map(({ c }) => c),
      );
      token = data.next_page_token;
    }
    const bars = contracts.flatMap((each) => options.bars(each, { from: '2024-02-01', to: TODAY }));
    expect(closes).toEqual(bars.map(({ close }) => close));
  });

  test('the free plan has only the indicative feed, whose quotes are not the real ones', async () => {
    const { sandbox, alpacaGet } = await openSandbox({ at: AFTERNOON });
    const contract = busiest('KO', '2025-11-21');
    const snapshots = (feed: string) => alpacaGet(`/v1beta1/options/snapshots/KO?limit=1000&feed=${feed}`);
    const { ask, greeks } = market.chain('KO', Date.parse(AFTERNOON)).stateOf(contract);
    expect((await snapshots('opra')).data.snapshots[bare(contract)]).toMatchObject({
      latestQuote: { ap: ask },
      greeks,
    });
    sandbox.plans.remove('alpaca', 'opra');
    expect(await snapshots('opra')).toEqual({
      status: 403,
      data: { message: 'OPRA agreement is not signed' },
    });
    expect((await snapshots('indicative')).data.snapshots[bare(contract)].latestQuote.ap).toBeGreaterThan(
      ask,
    );
  });
});

describe('Yahoo', () => {
  test.each(['BRK-B', '^SPX'])(
    "serves one expiry of %s at a time, as its SDK's schema wants",
    async (symbol) => {
      const { yahoo } = await openSandbox({ at: AFTERNOON });
      const chain = market.chain(symbol.replace('-', '.').replace('^', ''), Date.parse(AFTERNOON));
      const { expirationDates, quote } = await yahoo.options(symbol);
      expect(quote).toMatchObject({ regularMarketPrice: chain.price, marketState: 'REGULAR' });
      const [{ calls }] = (await yahoo.options(symbol, { date: expirationDates[1] })).options;
      const traded = chain.contracts.filter(
        (each) => each.expiration === '2025-10-24' && each.type === 'call' && chain.stateOf(each).latest,
      );
      expect(traded.length).toBeGreaterThan(5);
      expect(calls.map((row) => [row.contractSymbol, row.ask])).toEqual(
        traded.map((each) => [bare(each), chain.stateOf(each).ask]),
      );
    },
  );

  test('has zeros for quotes and open interest at night, and no expiry for a stock without options', async () => {
    const { yahoo } = await openSandbox({ at: '2025-10-15T08:24Z' });
    const [{ puts }] = (await yahoo.options('AAPL')).options;
    expect(distinct(puts.flatMap((row) => [row.bid, row.ask, row.openInterest]))).toEqual([0]);
    expect(await yahoo.options('OCDO.L')).toMatchObject({ expirationDates: [], options: [] });
  });
});

test('a plan without options refuses their contracts, bars and snapshots, but not stocks', async () => {
  const { polygonGet } = await openSandbox({ lacks: { polygon: ['options'] } });
  const paths = [
    '/v3/reference/options/contracts?underlying_ticker=KO',
    '/v3/snapshot/options/KO',
    `/v2/aggs/ticker/${busiest('KO', '2025-10-17').symbol}/range/1/day/${TODAY}/${TODAY}`,
    `/v2/aggs/ticker/KO/range/1/day/${TODAY}/${TODAY}`,
  ];
  const replies = await Promise.all(paths.map(polygonGet));
  expect(replies.map(({ status }) => status)).toEqual([403, 403, 403, 200]);
});
