import { describe, expect, test } from 'vitest';
import { Market } from '../../src/sandbox/index.js';
import { AFTERNOON, openSandbox } from './clients.js';

const SESSION = '2025-10-14';
const NOT_PRICES = ['odd lot', 'average price'];

const total = (sizes: number[]) => Number(sizes.reduce((sum, size) => sum + size, 0).toFixed(4));
const nanosOf = (text: string) =>
  BigInt(Date.parse(`${text.slice(0, 19)}Z`)) * 1_000_000n + BigInt(text.slice(20, -1).padEnd(9, '0'));

describe('the market', () => {
  test.each([
    ['AAPL', SESSION, 8],
    ['THIN', SESSION, 200],
    ['FRAC', SESSION, 4],
    ['TINY', '2025-11-28', 8],
  ])("%s's trades on %s make its minute bars, at %i a minute", (ticker, session, ticksPerMinute) => {
    const market = new Market({ ticksPerMinute });
    const trades = market.trades(ticker, session);
    const bars = market.minuteBars(ticker, session);
    const byMinute = new Map(bars.map(({ time }) => [time, []]));
    for (const trade of trades) {
      if (trade.conditions.some((each) => /official|extended/.test(each))) continue;
      byMinute.get(Number(trade.time / 60_000_000_000n) * 60_000).push(trade);
    }
    const built = [...byMinute].map(([time, all]) => {
      const prices = all.filter((t) => !t.conditions.some((c) => NOT_PRICES.includes(c))).map((t) => t.price);
      const [high, low, volume] = [Math.max(...prices), Math.min(...prices), total(all.map((t) => t.size))];
      return { time, open: prices[0], high, low, close: prices.at(-1), volume };
    });
    expect(built).toEqual(bars.map(({ date, vwap, trades, ...bar }) => bar));
    const disordered = trades.filter(
      (trade, nth) =>
        nth > 0 && (trade.time < trades[nth - 1].time || trade.sequence <= trades[nth - 1].sequence),
    );
    expect(disordered).toEqual([]);
  });

  test('ticks have the traps of real ones, and are the same each time', () => {
    const market = new Market();
    const trades = market.trades('AAPL', SESSION);
    const [{ high }] = market.bars('AAPL', { from: SESSION, to: SESSION });
    expect(trades).toEqual(new Market().trades('AAPL', SESSION));
    expect(new Set(trades.map(({ time }) => time)).size).toBeLessThan(trades.length);
    expect(new Set(trades.map(({ id }) => id)).size).toBeLessThan(trades.length / 2);
    expect(new Set(trades.map(({ id, place }) => place + id)).size).toBe(trades.length);
    expect(trades.some(({ price, conditions }) => price > high && conditions.includes('odd lot'))).toBe(true);
    expect(market.quotes('AAPL', SESSION).filter(({ bid, ask }) => bid?.price >= ask?.price)).toEqual([]);
    expect(market.trades('HALT', '2025-11-03')).toEqual([]);
  });
});

describe('Polygon', () => {
  test('pages through a day newest first, with every digit of each time', async () => {
    const { market, polygonRows } = await openSandbox({ pageSize: 97 });
    const rows = await polygonRows(`/v3/trades/FRAC?timestamp=${SESSION}&limit=50000`);
    const standing = rows.filter(({ correction = 0 }) => correction <= 1).reverse();
    expect(
      standing.map((row) => [BigInt(row.sip_timestamp), row.price, Number(row.decimal_size ?? row.size)]),
    ).toEqual(market.trades('FRAC', SESSION).map(({ time, price, size }) => [time, price, size]));
    expect(rows.flatMap(({ correction }) => correction ?? [])).toEqual([10, 8, 12, 1]);
    expect(new Set(rows.map((row) => row.sequence_number)).size).toBe(rows.length);
    expect(rows.filter(({ size }) => size === 0)).toMatchObject([{ exchange: 4, trf_id: 202 }]);
  });

  test('filters by the nanosecond, and serves nothing from the future', async () => {
    const { market, polygonRows } = await openSandbox({ at: AFTERNOON });
    const quotes = market.quotes('AAPL', '2025-10-15');
    const after = quotes[1000].time;
    const rows = await polygonRows(`/v3/quotes/AAPL?timestamp.gt=${after}&order=asc`);
    expect(rows.map((row) => row.sequence_number)).toEqual(
      quotes.filter(({ time }) => time > after && time <= nanosOf(AFTERNOON)).map((each) => each.sequence),
    );
  });

  test('quotes sizes in round lots, and from 2025-11-03 in shares', async () => {
    const { market, polygon } = await openSandbox({ at: '2025-11-04T12:00Z' });
    for (const [session, lot] of [
      ['2025-10-31', 100],
      ['2025-11-03', 1],
    ] as const) {
      const { data } = await polygon.getStocksQuotes('AAPL', session, ...Array(4), 'asc', 1);
      const { bid } = market.quotes('AAPL', session)[0];
      expect(data.results).toMatchObject([{ bid_price: bid.price, bid_size: bid.size / lot, ask_price: 0 }]);
    }
  });

  test('has the same rows in its flat files', async () => {
    const { sandbox, polygonRows } = await openSandbox({ fileTickers: ['MSFT', 'AAPL'] });
    for (const set of ['trades', 'quotes'] as const) {
      const [header, ...lines] = sandbox.files.csv(set, SESSION).trim().split('\n');
      const rows = await polygonRows(`/v3/${set}/AAPL?timestamp=${SESSION}&order=asc&limit=50000`);
      const cells = (row) =>
        header.split(',').map((name) => {
          const value = row[name] ?? (/^(conditions|indicators)$/.test(name) ? '' : 0);
          return Array.isArray(value) && value.length > 1 ? `"${value}"` : value;
        });
      expect(lines.slice(0, rows.length)).toEqual(
        rows.map((row) => cells({ ticker: 'AAPL', ...row }).join()),
      );
      expect(new Set(lines.slice(rows.length).map((line) => line.split(',')[0]))).toEqual(new Set(['MSFT']));
    }
  });
});

describe('Alpaca', () => {
  test('pages by symbol, and marks what no longer stands', async () => {
    const { market, alpacaGet } = await openSandbox({ pageSize: 97 });
    const lists = { AAPL: [], KO: [] };
    for (let token = ''; token !== null; ) {
      const { data } = await alpacaGet(
        `/v2/stocks/trades?symbols=KO,AAPL&start=${SESSION}&end=${SESSION}&page_token=${token}`,
      );
      for (const [symbol, rows] of Object.entries(data.trades)) lists[symbol].push(...rows);
      token = data.next_page_token;
    }
    for (const [symbol, rows] of Object.entries(lists)) {
      expect(rows.flatMap(({ u }) => u ?? [])).toEqual(['incorrect', 'corrected', 'canceled']);
      expect(
        rows.filter(({ u }) => !u || u === 'corrected').map(({ t, p, s }) => [nanosOf(t), p, s]),
      ).toEqual(market.trades(symbol, SESSION).map(({ time, price, size }) => [time, price, size]));
    }
    expect([lists.AAPL[0].c[0], lists.KO[0].c[0]]).toEqual(['@', ' ']);
    expect(lists.KO.filter(({ t }) => /\.\d*0Z$/.test(t))).toEqual([]);
    expect(lists.KO.some(({ t }) => /\.\d{6}Z$/.test(t))).toBe(true);
  });

  test('includes both ends, to the nanosecond', async () => {
    const { alpacaGet } = await openSandbox();
    const quotes = async (range: string) =>
      (await alpacaGet(`/v2/stocks/quotes?symbols=KO&${range}`)).data.quotes.KO;
    const all = await quotes(`start=${SESSION}&limit=6`);
    expect(all[0]).toMatchObject({ ap: 0, as: 0, ax: ' ' });
    expect(await quotes(`start=${all[1].t}&end=${all[3].t}`)).toEqual(all.slice(1, 4));
  });

  test('holds back 15 minutes of SIP, but not of IEX or on the paid plan', async () => {
    const recent = `/v2/stocks/trades?symbols=KO&start=2025-10-15T17:50:00Z&end=${AFTERNOON}`;
    const { alpacaGet } = await openSandbox({ at: AFTERNOON });
    expect(await alpacaGet(recent)).toMatchObject({
      status: 403,
      data: { message: expect.stringContaining('recent SIP') },
    });
    const iex = (await alpacaGet(`${recent}&feed=iex`)).data.trades.KO;
    expect(new Set(iex.map(({ x }) => x))).toEqual(new Set(['V']));
    expect(iex).toContainEqual((await alpacaGet('/v2/stocks/KO/trades/latest?feed=iex')).data.trade);
    const paid = await openSandbox({ at: AFTERNOON, realTimeSip: true });
    expect((await paid.alpacaGet(recent)).data.trades.KO.length).toBeGreaterThan(iex.length);
  });
});

test('a plan can lack a kind of tick, from the start or for a while', async () => {
  const { sandbox, polygonGet, alpacaGet } = await openSandbox({ lacks: { polygon: ['quotes'] } });
  expect(await polygonGet('/v3/quotes/AAPL')).toMatchObject({
    status: 403,
    data: { status: 'NOT_AUTHORIZED', message: expect.stringContaining('not entitled') },
  });
  expect((await polygonGet('/v3/trades/AAPL')).status).toBe(200);
  const restore = sandbox.plans.remove('alpaca', 'trades');
  expect((await alpacaGet('/v2/stocks/trades?symbols=KO')).status).toBe(403);
  restore();
  expect((await alpacaGet('/v2/stocks/trades?symbols=KO')).status).toBe(200);
});
