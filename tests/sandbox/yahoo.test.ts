import { describe, expect, test } from 'vitest';
import { day } from '../../src/market/ranges.js';
import { AFTERNOON, openSandbox } from './clients.js';

// Every call here also passes the SDK's own schema validation.

describe('daily charts', () => {
  test("are in today's shares and single precision, with only the window's events", async () => {
    const { yahoo, market } = await openSandbox();
    const [bar] = market.bars('NVDA', day('2021-07-19'));
    const { quotes, events } = await yahoo.chart('NVDA', { period1: '2021-07-19', period2: '2021-07-21' });
    expect(quotes).toHaveLength(2);
    expect(quotes[0]).toMatchObject({
      date: new Date('2021-07-19T13:30Z'),
      close: Math.fround(bar.close / 40),
      volume: bar.volume * 40,
    });
    expect(events.splits).toEqual([
      { date: new Date('2021-07-20T13:30Z'), numerator: 4, denominator: 1, splitRatio: '4:1' },
    ]);
  });

  test('change on the day of a split', async () => {
    let now = Date.parse('2025-08-29T22:00Z');
    const { yahoo } = await openSandbox({ now: () => now });
    const close = async () =>
      (await yahoo.chart('RVRS', { period1: '2025-08-28', period2: '2025-08-29' })).quotes[0].close;
    const before = await close();
    now = Date.parse('2025-09-02T22:00Z');
    expect(await close()).toBeCloseTo(before * 10, 4);
  });

  test("give dividends in today's shares", async () => {
    const { yahoo, market } = await openSandbox();
    const { events } = await yahoo.chart('AAPL', { period1: '2019-01-01', period2: '2020-01-01' });
    const paid = market.actions('AAPL', { from: '2019-01-01', to: '2019-12-31' });
    expect(events.dividends.map(({ amount }) => amount)).toEqual(paid.map(({ value }) => value / 4));
  });

  test('merge two dividends on one day, and take them out of adjclose', async () => {
    const { yahoo } = await openSandbox();
    const { quotes, events } = await yahoo.chart('TWIN', { period1: '2025-05-14', period2: '2025-05-16' });
    expect(events.dividends).toEqual([{ amount: 3.25, date: new Date('2025-05-15T13:30Z') }]);
    expect(quotes.map(({ close, adjclose }) => close - adjclose)).toEqual([expect.closeTo(3.25, 4), 0]);
  });

  test("are found only by today's ticker, in Yahoo's spelling", async () => {
    const { yahoo, market } = await openSandbox();
    const chart = (symbol: string) => yahoo.chart(symbol, { period1: '2022-01-28', period2: '2022-01-29' });
    for (const [symbol, ticker] of [
      ['META', 'FB'],
      ['METV', 'META'],
      ['BRK-B', 'BRK.B'],
      ['C-PK', 'CpK'],
      ['TINY', 'TINY'],
    ]) {
      expect((await chart(symbol)).quotes[0].close).toBe(
        Math.fround(market.bars(ticker, day('2022-01-28'))[0].close),
      );
    }
    for (const symbol of ['FB', 'GONE', 'BRK.B'])
      await expect(chart(symbol)).rejects.toThrow('may be delisted');
    await expect(chart('NEWCO')).rejects.toThrow("Data doesn't exist for startDate = 1643328000");
  });

  test('end with a live row during the session, and have no rows on a weekend', async () => {
    const { yahoo, market } = await openSandbox({ at: AFTERNOON });
    const { quotes, meta } = await yahoo.chart('MSFT', { period1: '2025-10-14', period2: '2025-10-16' });
    const { close } = market.minuteBars('MSFT', '2025-10-15')[269];
    expect(quotes[1]).toMatchObject({ date: new Date(AFTERNOON), close: Math.fround(close) });
    expect(meta).toMatchObject({
      regularMarketPrice: close,
      currentTradingPeriod: { regular: { end: new Date('2025-10-15T20:00Z') } },
    });
    expect((await yahoo.chart('MSFT', { period1: '2025-10-11', period2: '2025-10-13' })).quotes).toEqual([]);
  });

  test('cover London in pence, and crypto on every day', async () => {
    const { yahoo } = await openSandbox();
    const window = { period1: '2025-07-04', period2: '2025-07-06T12:00Z' };
    const london = await yahoo.chart('OCDO.L', window);
    expect(london.meta).toMatchObject({
      currency: 'GBp',
      exchangeTimezoneName: 'Europe/London',
      timezone: 'BST',
      gmtoffset: 3600,
    });
    expect(london.quotes.map(({ date }) => date)).toEqual([new Date('2025-07-04T07:00Z')]);
    const crypto = await yahoo.chart('BTC-USD', window);
    expect(crypto.quotes.map(({ date }) => date)).toEqual(
      ['04', '05', '06'].map((date) => new Date(`2025-07-${date}`)),
    );
  });
});

describe('minute charts', () => {
  test('have null rows where nothing traded, and end with the latest quote', async () => {
    const { yahoo, market } = await openSandbox();
    const { quotes } = await yahoo.chart('THIN', {
      interval: '1m',
      period1: '2025-10-14',
      period2: '2025-10-15',
    });
    const traded = market.minuteBars('THIN', '2025-10-14');
    expect(quotes.pop()).toMatchObject({ date: new Date('2025-10-15T20:00Z'), volume: 0 });
    expect(quotes).toHaveLength(390);
    expect(traded.length).toBeLessThan(200);
    expect(
      quotes.filter(({ close }) => close !== null).map(({ date, close }) => [date.getTime(), close]),
    ).toEqual(traded.map(({ time, close }) => [time, Math.fround(close)]));
  });

  test('reach back 30 days, 8 at a time', async () => {
    const { yahoo, sandbox } = await openSandbox();
    const chart = (period1: string, period2: string) =>
      yahoo.chart('AAPL', { interval: '1m', period1, period2 });
    await expect(chart('2025-09-15', '2025-09-16')).rejects.toThrow('within the last 30 days');
    await expect(chart('2025-10-01', '2025-10-10')).rejects.toThrow('Only 8 days');
    expect(sandbox.requests.map(({ status }) => status)).toEqual([422, 422]);
  });
});
