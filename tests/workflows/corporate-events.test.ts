// Replies that have misled other programs, from the provider's bytes to the adjusted price.
import { expect, test } from 'vitest';
import { ALL_TIME } from '../../src/market/ranges.js';
import { fixAction } from '../../src/quality/fixes.js';
import { detailsOf } from '../../src/query/symbol-details.js';
import { CAST } from '../../src/sandbox/index.js';
import { moveTickerData } from '../../src/store/symbols/refile.js';
import { readEntries } from '../../src/store/symbols/registry.js';
import { requireSymbol } from '../../src/symbols/resolve.js';
import { startReplayServer } from '../recorded/replay-server.js';
import { type Barkeep, NO_ALPACA, POLYGON_ONLY, startBarkeep, YAHOO_ONLY } from '../support/barkeep.js';
import { moment } from '../support/moment.js';
import {
  ALPACA_ONLY,
  type Script,
  SETUPS,
  startScripted,
  step,
  VOLUME,
} from '../support/scripted-providers.js';

const right = (close: number, volume = VOLUME, digits = 2) => ({
  close: expect.closeTo(close, digits),
  volume: expect.closeTo(volume, 0),
  warnings: [],
});

async function show({ app: { database } }: Barkeep, symbol: string) {
  const { id } = await requireSymbol(database.db, symbol);
  const [entry] = await readEntries(database.db, { ids: [id] });
  return entry && detailsOf(database.db, entry);
}

const ge = (): Script => ({
  bars: { GE: step('2024-04-02', 175.36, 139.95), GEV: step('2024-04-02', null, 141.64) },
  alpaca: {
    spin_offs: [
      { source_symbol: 'GE', source_rate: 4, new_symbol: 'GEV', new_rate: 1, ex_date: '2024-04-02' },
    ],
  },
  yahoo: { GE: { splits: [{ date: '2024-04-02', numerator: 1253, denominator: 1000 }] } },
});

test.each(['alpaca', 'yahoo', 'polygon and yahoo', 'all'] as const)(
  "GE's spin-off of GEV scales its earlier prices and not its volume, from %s",
  async (setup) => {
    const barkeep = await startScripted(ge(), SETUPS[setup]);
    expect(await barkeep.fill('GE')).toMatchObject({ status: 'complete', symbols: 1, bars: { added: 20 } });
    for (const adjust of ['split', 'all'])
      expect(await barkeep.first('GE', { adjust })).toEqual(right(139.95));
    expect(await barkeep.first('GE', { adjust: 'raw' })).toEqual(right(175.36));
    expect(await barkeep.run('qualityCheck', { symbols: ['GE'], mend: false })).toMatchObject({ raised: 0 });
    expect(await barkeep.fill('GE')).toMatchObject({ requests: 0 });
    if (setup !== 'all') return;
    expect(await show(barkeep, 'GE')).toMatchObject({
      actions: [{ kind: 'spin_off', exDate: '2024-04-02', received: [{ ticker: 'GEV', shares: 0.25 }] }],
      relatives: [{ relation: 'child', symbol: 'GEV', date: '2024-04-02' }],
    });
    expect(await show(barkeep, 'GEV')).toMatchObject({ relatives: [{ relation: 'parent', symbol: 'GE' }] });
  },
);

test('with Polygon alone, or with no price for the child, the read warns until the user settles it', async () => {
  const alone = await startScripted(ge(), POLYGON_ONLY);
  await alone.fill('GE');
  expect((await alone.first('GE')).warnings).toEqual([expect.stringMatching(/2024-04-02 \(20%\).*spin-off/)]);

  const script = ge();
  delete script.bars.GEV;
  const barkeep = await startScripted(script, ALPACA_ONLY);
  await barkeep.fill('GE');
  expect(await barkeep.first('GE')).toMatchObject({
    close: 175.36,
    warnings: [expect.stringContaining('0.25 GEV')],
  });
  await barkeep.run('qualityCheck', { symbols: ['GE'], mend: false });
  expect(
    await barkeep.sql('select check_type, severity from data_quality_logs where symbol = $1', 'GE'),
  ).toContainEqual({
    check_type: 'unsettled_event',
    severity: 'critical',
  });

  const { database } = barkeep.app;
  const fix = { instrument: await requireSymbol(database.db, 'GE'), date: '2024-04-02', reason: 'Form 8937' };
  await fixAction(database, fix, 'spin_off', 1.253);
  expect(await barkeep.first('GE')).toEqual(right(139.95));
  await fixAction(database, fix, 'spin_off', undefined);
  script.bars.GEV = step('2024-04-02', null, 141.64);
  await barkeep.fill('GE');
  expect(await barkeep.first('GE')).toEqual(right(139.95));
});

test('in a daily run, a step that Polygon does not explain has Yahoo asked about that symbol alone', async () => {
  const script = ge();
  script.bars.CALM = step('2024-04-02', 50, 50);
  const barkeep = await startScripted(
    script,
    { ...NO_ALPACA, DATA_INGESTION_ACTIVE_SYMBOLS: 'GE,CALM' },
    '2024-04-01T21:00Z',
  );
  await barkeep.eod();
  barkeep.requests.length = 0;
  barkeep.setClock('2024-04-02T21:00Z');
  expect(await barkeep.eod()).toMatchObject({ status: 'complete' });
  expect(barkeep.requests.filter((path) => path.startsWith('/v8/'))).toEqual(['/v8/finance/chart/GE']);
  expect(barkeep.requests).toHaveLength(4 + 1);
  expect(await barkeep.first('GE')).toEqual(right(139.95));
});

const paid = (ticker: string, cash_amount: number, distribution_type = 'recurring', currency = 'USD') => ({
  ticker,
  ex_dividend_date: '2019-01-11',
  cash_amount,
  distribution_type,
  currency,
});
const split = (ticker: string, execution_date: string, split_from: number, split_to: number) => ({
  ticker,
  execution_date,
  split_from,
  split_to,
});

test("Polygon's rows are kept as they came, and each event applies once", async () => {
  const barkeep = await startScripted(
    {
      bars: {
        TWICE: step('2019-01-11', 13, 12.91),
        BOTH: step('2019-01-11', 100, 95.86),
        ROUND: step('2019-01-11', 1, 15),
        DRAD: [...step('2019-06-05', 0.7, 7), ...step('2021-01-04', 7, null)],
        STRR: step('2021-01-04', null, 7),
        LOON: step('2019-01-11', 50, 49.25),
        PAIR: step('2019-01-11', 50, 49.25),
      },
      polygon: {
        dividends: [
          paid('TWICE', 0.092),
          paid('TWICE', 0.0916667),
          paid('BOTH', 0.69),
          paid('BOTH', 3.45, 'special'),
          paid('LOON', 1, 'recurring', 'CAD'),
          paid('PAIR', 1, 'recurring', 'CAD'),
          paid('PAIR', 0.75),
        ],
        splits: [
          split('ROUND', '2019-01-11', 15, 1),
          split('ROUND', '2019-01-11', 1, 0.0667),
          split('STRR', '2019-06-05', 10, 1),
        ],
        tickerEvents: {
          STRR: [
            ['2004-06-10', 'DRAD'],
            ['2021-01-04', 'STRR'],
          ],
        },
      },
    },
    POLYGON_ONLY,
  );
  await barkeep.backfill({
    symbols: ['TWICE', 'BOTH', 'ROUND', 'LOON', 'PAIR'],
    from: '2018-12-28',
    to: '2019-01-25',
  });
  await barkeep.fill('STRR', 'DRAD');

  expect(await barkeep.first('TWICE')).toEqual(right(12.908, VOLUME, 3));
  expect(await barkeep.first('BOTH')).toEqual(right(95.86));
  expect(await barkeep.first('ROUND')).toEqual(right(15, VOLUME / 15, 9));
  expect(await barkeep.first('STRR')).toEqual(right(7, VOLUME / 10, 9));
  expect(await barkeep.first('PAIR')).toEqual(right(49.25));
  expect(await barkeep.first('LOON')).toMatchObject({
    close: 50,
    warnings: [expect.stringContaining('in CAD')],
  });
  expect(await barkeep.first('LOON', { adjust: 'split' })).toEqual(right(50));
  expect(
    await barkeep.sql(
      `select ticker, type, value, currency from corporate_actions where kind = 'dividend' order by 1, 3`,
    ),
  ).toEqual(
    [
      ['BOTH', 'recurring', 0.69, 'USD'],
      ['BOTH', 'special', 3.45, 'USD'],
      ['LOON', 'recurring', 1, 'CAD'],
      ['PAIR', 'recurring', 0.75, 'USD'],
      ['PAIR', 'recurring', 1, 'CAD'],
      ['TWICE', 'recurring', 0.0916667, 'USD'],
      ['TWICE', 'recurring', 0.092, 'USD'],
    ].map(([ticker, type, value, currency]) => ({ ticker, type, value, currency })),
  );
  expect(
    await barkeep.backfill({ symbols: ['TWICE'], from: '2018-12-28', to: '2019-01-25', force: true }),
  ).toMatchObject({ actions: 0 });
});

test("Yahoo has the split that Polygon lists as 1:1, and the rate for Polygon's Canadian dollars", async () => {
  const barkeep = await startScripted(
    {
      bars: {
        HALF: step('2018-03-19', 90, 45),
        LOON: step('2019-01-11', 50, 49.25),
        'CADUSD=X': step('2019-01-11', 0.7, 0.75),
      },
      polygon: {
        splits: [split('HALF', '2018-03-16', 1, 1)],
        dividends: [paid('LOON', 1, 'recurring', 'CAD')],
      },
      yahoo: { HALF: { splits: [{ date: '2018-03-19', numerator: 2, denominator: 1 }] } },
    },
    NO_ALPACA,
  );
  await barkeep.fill('HALF');
  expect(await barkeep.first('HALF')).toEqual(right(45, 2 * VOLUME));
  await barkeep.fill('LOON');
  expect(await barkeep.first('LOON')).toEqual(right(49.25));
});

test("Alpaca's stock dividends read alike in both forms, and its capital gains count", async () => {
  const ex_date = '2024-12-17';
  const barkeep = await startScripted(
    {
      bars: {
        WHOLE: step(ex_date, 63, 60),
        EXTRA: step(ex_date, 63, 60),
        DOUBLE: step(ex_date, 123, 60),
        FUND: step(ex_date, 50, 47.75),
      },
      alpaca: {
        stock_dividends: [
          { symbol: 'WHOLE', rate: 1.05, ex_date },
          { symbol: 'EXTRA', rate: 0.05, ex_date },
          { symbol: 'DOUBLE', rate: 1.05, ex_date },
        ],
        cash_dividends: [{ symbol: 'FUND', rate: 0.25, special: false, ex_date }],
        capital_gains_distributions: [{ symbol: 'FUND', long_term_rate: 1.5, short_term_rate: 0.5, ex_date }],
      },
    },
    ALPACA_ONLY,
  );
  await barkeep.backfill({
    symbols: ['WHOLE', 'EXTRA', 'DOUBLE', 'FUND'],
    from: '2024-12-03',
    to: '2024-12-31',
  });
  for (const symbol of ['WHOLE', 'EXTRA'])
    expect(await barkeep.first(symbol)).toEqual(right(60, 1.05 * VOLUME));
  expect(await barkeep.first('DOUBLE')).toEqual(right(60, 2.05 * VOLUME));
  expect(await barkeep.first('FUND')).toEqual(right(47.75));
  expect(await barkeep.first('FUND', { adjust: 'split' })).toEqual(right(50));
});

test('a split that Yahoo lists but has not applied, or has applied twice, leaves the traded prices whole', async () => {
  const date = '2024-06-12';
  const listed = (applied: number) => ({ splits: [{ date, numerator: 1, denominator: 190, applied }] });
  const symbols = ['NEVER', 'ONCE', 'TWICE'];
  const barkeep = await startScripted(
    {
      bars: Object.fromEntries(symbols.map((symbol) => [symbol, step(date, 0.019, 3.61)])),
      yahoo: Object.fromEntries(symbols.map((symbol, applied) => [symbol, listed(applied)])),
    },
    YAHOO_ONLY,
  );
  await barkeep.backfill({ symbols, from: '2024-05-29', to: '2024-06-26' });
  for (const symbol of symbols) {
    expect(await barkeep.first(symbol, { adjust: 'raw' }), symbol).toMatchObject({
      close: 0.019,
      warnings: [],
    });
    expect(await barkeep.first(symbol), symbol).toMatchObject({ close: 3.61, warnings: [] });
  }
});

test("a dividend under a ticker that was another company's that day is not the instrument's", async () => {
  const barkeep = await startScripted(
    {
      bars: {
        FB: step('2019-01-21', 200, null),
        META: [...step('2019-01-11', 12, 11.5).slice(0, 11), ...step('2019-01-31', null, 200)],
      },
      polygon: {
        dividends: [paid('META', 0.5)],
        tickerEvents: {
          META: [
            ['2012-05-18', 'FB'],
            ['2019-01-31', 'META'],
          ],
        },
      },
    },
    POLYGON_ONLY,
  );
  await barkeep.fill('META', 'FB');
  expect(await barkeep.first('META')).toEqual(right(200));
});

const RANGE = { from: '2024-12-02', to: '2025-10-14' };
const MOVERS = [
  CAST.spinOff,
  CAST.smallSpinOff,
  CAST.spinOffWithSplit,
  CAST.stockDividend,
  CAST.stockDividendAsFraction,
  CAST.capitalGain,
  CAST.foreignDividends,
  CAST.twoDividends,
].map(({ ticker }) => ticker);

test.each(['alpaca', 'yahoo', 'polygon and yahoo', 'all'] as const)(
  "every kind of event in the sandbox's market comes out right from %s",
  async (setup) => {
    const barkeep = await startBarkeep({ env: SETUPS[setup] });
    expect(await barkeep.backfill({ symbols: MOVERS, ...RANGE })).toMatchObject({ status: 'complete' });
    for (const symbol of MOVERS) {
      for (const adjust of ['split', 'all'] as const) {
        const { bars, warnings } = await barkeep.read(symbol, { adjust });
        const truth = barkeep.sandbox.market.adjustedBars(symbol, RANGE, adjust);
        const errors = truth.map(({ close }, at) => Math.abs(Number(bars[at]?.close) / close - 1));
        expect(Math.max(...errors), `${symbol} ${adjust}`).toBeLessThan(0.001);
        expect(warnings, `${symbol} ${adjust}`).toEqual([]);
      }
    }
  },
);

test('a history ends with what the holder got', async () => {
  const barkeep = await startBarkeep();
  const ended = [CAST.cashMerger, CAST.stockMerger, CAST.stockAndCashMerger, CAST.worthless].map(
    ({ ticker }) => ticker,
  );
  await barkeep.backfill({ symbols: [...ended, 'GONE'], ...RANGE });
  const delisted = () => barkeep.sql('select symbol, reason, delisting_return from delisted_symbols');
  const reasons = ['cash_merger', 'stock_merger', 'stock_and_cash_merger', 'worthless'];
  const expected = ended.map((symbol, at) => ({
    symbol,
    reason: reasons[at],
    delisting_return: expect.closeTo(Number(barkeep.sandbox.market.ending(symbol)?.delistingReturn), 9),
  }));
  expect(await delisted()).toEqual(expect.arrayContaining(expected));
  await barkeep.run('symbolSync');
  expect(await delisted()).toEqual(
    expect.arrayContaining([...expected, { symbol: 'GONE', reason: null, delisting_return: null }]),
  );
  expect(await show(barkeep, CAST.stockMerger.ticker)).toMatchObject({
    delisting: { reason: 'stock_merger' },
    relatives: [{ relation: 'acquirer' }],
  });
});

test('daily runs learn of a removal that comes weeks after the last bar, and the past reads as it did', async () => {
  const script: Script = { bars: { ZERO: step('2024-03-18', 0.4, null), CALM: step('2024-03-25', 50, 50) } };
  const barkeep = await startScripted(
    script,
    { ...ALPACA_ONLY, DATA_INGESTION_ACTIVE_SYMBOLS: 'ZERO,CALM' },
    '2024-03-22T21:00Z',
  );
  await barkeep.backfill({ from: '2024-03-11' });
  const before = await moment(barkeep);
  script.alpaca = { worthless_removals: [{ symbol: 'ZERO', process_date: '2024-04-05' }] };
  barkeep.setClock('2024-04-05T21:00Z');
  await barkeep.eod();
  expect(
    await barkeep.sql('select symbol, delist_date, reason, delisting_return from delisted_symbols'),
  ).toEqual([{ symbol: 'ZERO', delist_date: '2024-03-15', reason: 'worthless', delisting_return: -1 }]);
  expect(await barkeep.first('ZERO', { asOf: before })).toEqual(right(0.4));
});

test.each([
  ['earlier', { from: ALL_TIME.from, to: '2024-03-15' }, 'OTHER'],
  ['later', { from: '2024-03-16', to: ALL_TIME.to }, 'USED'],
])(
  "when a ticker's %s days turn out to be another's, a merger follows the bars before it",
  async (_, days, owner) => {
    const barkeep = await startScripted(
      {
        bars: {
          USED: [...step('2024-03-18', 20, null), ...step('2024-05-01', null, 7)],
          OTHER: step('2024-06-03', null, 5),
        },
        alpaca: {
          cash_mergers: [
            { acquiree_symbol: 'USED', rate: 20.1, effective_date: '2024-03-18', process_date: '2024-03-18' },
          ],
        },
      },
      ALPACA_ONLY,
      '2024-06-21T21:00Z',
    );
    await barkeep.backfill({ symbols: ['USED', 'OTHER'], from: '2024-03-01' });
    const { db } = barkeep.app.database;
    const [used, other] = await Promise.all([requireSymbol(db, 'USED'), requireSymbol(db, 'OTHER')]);
    await moveTickerData(db, used.id, other.id, days);
    expect(
      await barkeep.sql(`
      select instrument_id from corporate_actions a join series s on s.id = a.series_id
      where kind = 'merger' and replaced_by is null`),
    ).toEqual([{ instrument_id: (owner === 'USED' ? used : other).id }]);
  },
);

test('a removal ends a history only once the days up to it are known, and an empty reply will do then', async () => {
  const script: Script = {
    bars: {
      HALT: [...step('2024-03-11', 20, null), ...step('2024-03-20', null, 5)],
      SOLD: step('2024-04-01', 29.9, null),
    },
    alpaca: {
      worthless_removals: [{ symbol: 'HALT', process_date: '2024-09-05' }],
      cash_mergers: [
        { acquiree_symbol: 'SOLD', rate: 30, effective_date: '2024-04-01', process_date: '2024-04-01' },
      ],
    },
  };
  const barkeep = await startScripted(script, ALPACA_ONLY);
  const delisted = () => barkeep.sql('select symbol, delist_date from delisted_symbols order by 1');
  await barkeep.backfill({ symbols: ['HALT'], from: '2024-02-26', to: '2024-03-19' });
  await barkeep.fill('SOLD');
  expect(await delisted()).toEqual([]);
  const rest = { symbols: ['HALT', 'SOLD'], from: '2024-03-18', to: '2024-10-01' };
  expect(await barkeep.backfill(rest)).toMatchObject({ status: 'complete' });
  expect(await delisted()).toEqual([
    { symbol: 'HALT', delist_date: '2024-04-03' },
    { symbol: 'SOLD', delist_date: '2024-03-28' },
  ]);
});

test('a small fall is warned of while the source that would know of a spin-off is failing', async () => {
  const refusing = await startReplayServer(() => ({ status: 403, body: { message: 'forbidden' } }));
  const script = { bars: { GE: step('2024-04-02', 100, 93) } };
  const barkeep = await startScripted(script, { YAHOO_ENABLED: 'false', ALPACA_DATA_URL: refusing });
  await barkeep.fill('GE');
  expect((await barkeep.first('GE')).warnings).toEqual([expect.stringContaining('2024-04-02 (7%)')]);
});

test("a crash in the weeks before a reverse split is not taken for Yahoo's mistake", async () => {
  const days = [...step('2024-05-20', 4, 0.8), ...step('2024-06-18', 0.8, 4).slice(1)];
  const splits = [{ date: '2024-06-18', numerator: 1, denominator: 5 }];
  const barkeep = await startScripted({ bars: { BIO: days }, yahoo: { BIO: { splits } } }, YAHOO_ONLY);
  await barkeep.fill('BIO');
  expect(await barkeep.first('BIO', { adjust: 'raw' })).toMatchObject({ close: 4, volume: VOLUME });
  expect(await barkeep.first('BIO')).toMatchObject({ close: 20 });
});
