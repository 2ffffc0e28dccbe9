import { expect, test } from 'vitest';
import { registerTickers } from '../../src/store/symbols/instruments.js';
import { resolveSymbols } from '../../src/symbols/resolve.js';
import { type Barkeep, NO_ALPACA, POLYGON_ONLY, startBarkeep, YAHOO_ONLY } from '../support/barkeep.js';

const WEEK = { from: '2025-03-10', to: '2025-03-14' };
const BLANK = { open: null, high: null, low: null, close: null, volume: null };
const TIMEFRAME = { status: 'NOT_AUTHORIZED', message: "Your plan doesn't include this data timeframe." };

interface Chart {
  chart: { result: [{ timestamp: number[]; indicators: { quote: [Record<string, unknown[]>] } }] };
}
interface Aggregates {
  results: Record<string, unknown>[];
}

/** Changes the rows of Yahoo's daily charts, by date. */
function editYahoo({ sandbox }: Barkeep, editOf: (date: string) => object | undefined) {
  return sandbox.inject({
    path: /chart/,
    kind: 'rewrite',
    rewrite({ chart }: Chart) {
      const [{ timestamp, indicators }] = chart.result;
      timestamp.forEach((stamp, row) => {
        const edit = editOf(new Date(stamp * 1000).toISOString().slice(0, 10)) ?? {};
        for (const [field, value] of Object.entries(edit)) indicators.quote[0][field]?.splice(row, 1, value);
      });
    },
  });
}

test("Yahoo's blank rows are no data once settled, and a close is kept, with a warning, whatever else it lacks", async () => {
  const barkeep = await startBarkeep({ env: YAHOO_ONLY });
  const edits: Record<string, object> = {
    '2025-03-11': BLANK,
    '2025-03-12': { open: 0 },
    '2025-03-13': { open: null, high: 0, low: null },
    '2025-10-15': BLANK,
  };
  const mend = editYahoo(barkeep, (date) => edits[date]);
  const week = { symbols: ['AAPL'], ...WEEK };
  expect(await barkeep.backfill(week)).toMatchObject({ status: 'complete', bars: { added: 4 } });
  expect(await barkeep.backfill(week)).toMatchObject({ status: 'complete', requests: 0 });

  const [monday, , wednesday, thursday, friday] = barkeep.truth('AAPL', WEEK.from, WEEK.to, 'yahoo');
  const { bars, warnings } = await barkeep.read('AAPL', { adjust: 'raw' });
  expect(bars).toMatchObject([
    { open: monday?.open },
    { open: wednesday?.close, high: wednesday?.high, low: wednesday?.low, close: wednesday?.close },
    { open: thursday?.close, high: thursday?.close, low: thursday?.close, close: thursday?.close },
    { open: friday?.open },
  ]);
  expect(warnings).toEqual([
    expect.stringContaining('without an open, high or low on 2025-03-12, 2025-03-13,'),
  ]);
  expect(await barkeep.sql(`select session, content -> 'open' as open from quarantine order by 1`)).toEqual([
    { session: '2025-03-12', open: 0 },
    { session: '2025-03-13', open: null },
  ]);
  await barkeep.run('qualityCheck', { ...week, mend: false });
  expect(await barkeep.sql(`select message from findings where message like '%filled in%'`)).not.toEqual([]);

  const newest = { symbols: ['AAPL'], from: '2025-10-14' };
  expect((await barkeep.backfill(newest)).failures).toMatchObject([{ missing: '2025-10-15' }]);
  mend();
  expect(await barkeep.backfill(newest)).toMatchObject({ status: 'complete', bars: { added: 1 } });
  await barkeep.backfill({ ...week, force: true });
  expect(await barkeep.read('AAPL', { adjust: 'raw', ...WEEK })).toMatchObject({
    bars: barkeep.truth('AAPL', WEEK.from, WEEK.to, 'yahoo').map(({ open }) => ({ open })),
    warnings: [],
  });

  editYahoo(barkeep, () => BLANK);
  expect((await barkeep.backfill({ symbols: ['MSFT'], ...WEEK })).status, 'nothing but blanks').toBe(
    'incomplete',
  );
});

test('the next source gets a chance at a flawed day, and a filled-in bar never hides its whole one', async () => {
  const barkeep = await startBarkeep({ env: NO_ALPACA });
  barkeep.sandbox.inject({
    path: /aggs\/ticker/,
    kind: 'rewrite',
    rewrite({ results }: Aggregates) {
      for (const row of results) {
        const date = new Date(Number(row.t)).toISOString().slice(0, 10);
        if (date === '2025-03-11') Object.assign(row, { o: 0, h: 0, l: 0, c: 0, v: 0 });
        if (date === '2025-03-12') row.l = 0;
      }
    },
  });
  const sourcesOf = async (symbol: string) => (await barkeep.bars(symbol)).map(({ source }) => source);
  const filledByYahoo = ['polygon', 'yahoo', 'yahoo', 'polygon', 'polygon'];
  expect((await barkeep.backfill({ symbols: ['AAPL'], ...WEEK })).status).toBe('complete');
  expect(await sourcesOf('AAPL')).toEqual(filledByYahoo);
  await barkeep.backfill({ symbols: ['AAPL'], ...WEEK, source: 'polygon', force: true });
  expect(await sourcesOf('AAPL')).toEqual(filledByYahoo);

  barkeep.sandbox.inject({ provider: 'yahoo', kind: 'empty' });
  await barkeep.backfill({ symbols: ['MSFT'], ...WEEK });
  expect((await barkeep.backfill({ symbols: ['MSFT'], ...WEEK })).status).toBe('complete');
  expect(await sourcesOf('MSFT')).toEqual(Array(4).fill('polygon'));

  await barkeep.backfill({ symbols: ['MSFT'], timeframe: '1m', from: '2025-03-12', to: '2025-03-12' });
  const minutes = await barkeep.read('MSFT', { timeframe: '1m', adjust: 'raw' });
  expect(minutes.bars).toHaveLength(barkeep.sandbox.market.minuteBars('MSFT', '2025-03-12').length);
  expect(minutes.warnings).toContainEqual(expect.stringContaining('without an open, high or low'));
});

test("Polygon's 403 about the timeframe is 'not out yet' for the newest session, and the days before it load", async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  const lift = barkeep.sandbox.inject({
    path: /aggs.*2025-10-15/,
    kind: 'status',
    status: 403,
    body: TIMEFRAME,
  });
  for (const [scope, symbol] of [
    [{ symbols: ['AAPL'] }, 'AAPL'] as const,
    [{ all: true }, 'MSFT'] as const,
  ]) {
    const summary = await barkeep.backfill({ ...scope, from: '2025-10-13' });
    expect(summary.failures[0]).toMatchObject({
      missing: '2025-10-15',
      reason: expect.stringContaining('has not published 2025-10-15 yet'),
    });
    expect(JSON.stringify(summary)).not.toContain('POLYGON_HISTORY_YEARS');
    expect(await barkeep.bars(symbol)).toEqual(barkeep.truth(symbol, '2025-10-13', '2025-10-14'));
  }

  const daily = await barkeep.start('dailyEod', { symbols: ['AAPL'] });
  await expect
    .poll(async () => (await daily.query<{ step: string }>('progress')).step)
    .toContain('polygon has not published the session');
  await daily.cancel();

  lift();
  barkeep.sandbox.inject({ path: /aggs/, kind: 'status', status: 403, body: TIMEFRAME });
  const { failures } = await barkeep.backfill({ symbols: ['OCDO'], from: '2015-01-02' });
  expect(failures[0]?.reason, 'refused without the newest session too').toContain('POLYGON_HISTORY_YEARS');
});

test("a provider's spelling finds Polygon's ticker, and what 0.1.0 stored under that spelling", async () => {
  const { app, sql } = await startBarkeep({ worker: false });
  const stored = ['LTNr', 'IFNrw', 'GM-WTB', 'WF.WI', 'ABC.RT', 'ABCr', 'OLD.RT', 'OLDr'];
  await registerTickers(
    app.database,
    stored.map((ticker) => ({ ticker })),
  );
  await sql(`update instruments set name = 'Known to a source' where symbol in ('GM-WTB', 'OLD.RT')`);
  const meant = async (typed: string, toFetch?: boolean) => {
    const { found, unknown } = await resolveSymbols(app.database.db, [typed], toFetch);
    return found[0]?.symbol ?? `a new ${unknown[0]?.ticker}`;
  };
  const typed = ['LTN.RT', 'ltn-rt', 'IFN.RTWI', 'gm-wtb', 'WF-WI', 'ABC.RT', 'old-rt'];
  expect(await Promise.all(typed.map((each) => meant(each)))).toEqual([
    ...['LTNr', 'LTNr', 'IFNrw', 'GM-WTB', 'WF.WI', 'ABCr', 'OLD.RT'],
  ]);
  expect([await meant('GM-WTB', true), await meant('WF.WI', true)]).toEqual(['GM-WTB', 'a new WFw']);
});
