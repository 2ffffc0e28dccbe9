import { join } from 'node:path';
import { expect, test } from 'vitest';
import { exportBars } from '../../src/export/index.js';
import { importFiles, importOptions } from '../../src/import/index.js';
import { ALL_TIME } from '../../src/market/ranges.js';
import { loadSubjects } from '../../src/quality/checks/load.js';
import { historyStats } from '../../src/store/bars/history-stats.js';
import { readLedger } from '../../src/store/coverage/ledger.js';
import { requireSymbol } from '../../src/symbols/resolve.js';
import { startBarkeep } from '../support/barkeep.js';
import { scratchFile, scratchFolder } from '../support/scratch.js';

const row = (ticker: string, date: string, price: number | string, extra = '') =>
  `${ticker},${date},${price},${price},${price},${price},100${extra}`;
const table = (rows: string[], extra = '') =>
  [`ticker,date,open,high,low,close,volume${extra}`, ...rows].join('\n');
const march = (ticker: string, days: number[], price: number) =>
  table(days.map((day) => row(ticker, `2024-03-${String(day).padStart(2, '0')}`, price)));

async function startImporting() {
  const barkeep = await startBarkeep({ worker: false });
  const { app, read } = barkeep;
  const run = (content: string, options: object = {}) =>
    importFiles(app, [scratchFile(content)], importOptions.parse(options), new AbortController().signal);
  const closes = async (symbol: string, query: object = {}) =>
    (await read(symbol, query)).bars.map(({ close }) => close);
  return { ...barkeep, run, closes };
}

test('imports through validation, revisions and the ledger, each basis apart', async () => {
  const { app, read, bars, sql, run, closes } = await startImporting();
  const { db } = app.database;

  // Traded prices, with a split, a bad row, a repeated row and a day that has not come.
  const days = [
    ['2024-03-11', 99, 1],
    ['2024-03-12', 'abc', 1],
    ['2024-03-13', 50, 2],
    ['2024-03-11', 100, 1],
    ['2025-10-16', 50, 1],
  ] as const;
  const traded = table(
    days.map(([date, price, split]) => row('ACME', date, price, `,${split}`)),
    ',splitFactor',
  );
  expect(await run(traded, { dryRun: true })).toMatchObject({ status: 'complete', added: 0 });
  expect(await sql('select from series')).toEqual([]);
  expect(await run(traded)).toMatchObject({ added: 2, quarantined: 1, actions: 1 });
  expect(await run(traded)).toMatchObject({ added: 0, revised: 0, unchanged: 2, actions: 0 });
  expect(await sql('select reason from quarantine')).toEqual([
    { reason: 'line 3: open is not a number ("abc")' },
  ]);
  expect([await closes('ACME'), await closes('ACME', { adjust: 'raw' })]).toEqual([
    [50, 50],
    [100, 50],
  ]);
  expect(await run(traded.replaceAll('50', '51'))).toMatchObject({ revised: 1, unchanged: 1 });
  expect(await readLedger(db, '1d', ['polygon', 'alpaca', 'yahoo'], 'all')).toEqual(new Map());

  // Adjusted prices never join them, nor take their name.
  await run(march('ACME', [14], 7), { basis: 'all' });
  expect(await closes('ACME', { adjust: 'all' })).toEqual([50, 51]);
  expect((await read('ACME')).warnings.join()).toContain('--source import-all --adjust all');
  expect((await read('ACME', { to: '2024-03-13' })).warnings.join()).not.toContain('import-all');
  expect((await read('ACME', { from: '2024-03-14' })).warnings[0]).toContain(
    '--source import-all --adjust all',
  );
  expect((await run(march('ACME', [14], 7), { source: 'import' })).files[0]?.error).toContain(
    'holds prices as traded',
  );
  await expect(run(traded, { source: 'Yahoo' })).rejects.toThrow("Barkeep's own");

  // With nothing else stored they are served and checked, and a file adjusted otherwise is kept apart.
  await run(march('ZED', [11, 12, 13, 14], 40));
  await run(march('ZED', [12, 13, 14, 15], 10));
  expect(await read('ZED')).toMatchObject({
    bars: Array(4).fill({ close: 40, source: 'import-unknown' }),
    warnings: [
      expect.stringContaining('unknown basis'),
      expect.stringContaining('--source import-unknown-2'),
    ],
  });
  expect(await bars('ZED')).toEqual([]);
  const zed = await requireSymbol(db, 'ZED');
  expect((await loadSubjects(db, [{ instrumentId: zed.id, ...ALL_TIME }]))[0]?.feeds).toMatchObject([
    { length: 4 },
  ]);
  expect((await historyStats(db, [zed.id], ALL_TIME)).get(zed.id)).toMatchObject({
    bars: 4,
    to: '2024-03-14',
  });

  // A fault in the last row leaves nothing, and weekend bars get no US calendar.
  expect(await run(table([row('LATE', '13/03/2024', 1), row('LATE', '03/14/2024', 1)]))).toMatchObject({
    status: 'failed',
  });
  await expect(requireSymbol(db, 'LATE')).rejects.toThrow('Nothing is stored');
  await run(march('EURUSD', [15, 16, 17], 1.1));
  expect(await requireSymbol(db, 'EURUSD')).toMatchObject({ calendar: 'ANY' });

  // NEW was OLD until March, and until January it was another's.
  await sql(`
    with made as (insert into instruments (symbol, calendar, name) values ('NEW', 'XNYS', 'firm'), ('NEW', 'XNYS', 'fund') returning id, name)
    insert into tickers (instrument_id, ticker, valid_from, valid_to)
    select id, ticker, first::date, last::date from made join (values
      ('firm', 'OLD', null, '2024-03-11'), ('firm', 'NEW', '2024-03-12', null), ('fund', 'NEW', null, '2024-01-31')
    ) spans (name, ticker, first, last) using (name)`);
  const ofTheDay = [row('NEW', '2024-01-31', 5), row('OLD', '2024-01-31', 70), row('NEW', '2024-03-12', 71)];
  await run(table(ofTheDay), { basis: 'raw', source: 'dated' });
  expect(await closes('NEW', { source: 'dated' })).toEqual([70, 71]);
  const weeks = ['01-30', '02-06', '02-13', '02-20', '02-27', '03-05', '03-12'];
  await run(table(weeks.map((date) => row('NEW', `2024-${date}`, 70))), {
    source: 'renamed',
    timeframe: '1d',
  });
  expect(await closes('NEW', { source: 'renamed' })).toHaveLength(7);
});

test('adjusted files share a source only where they are known to be adjusted alike', async () => {
  const { run, closes } = await startImporting();
  const mine = { basis: 'all', source: 'mine' };
  const stored = () => closes('ZED', { source: 'mine', adjust: 'all' });
  const refusal = async (days: number[], price: number, more = {}) =>
    (await run(march('ZED', days, price), { ...mine, ...more })).files[0]?.error;
  await run(march('ZED', [11, 12, 13, 14], 400), mine);

  // With no day in common, with one that differs, and with days on both sides.
  for (const days of [
    [18, 19],
    [14, 15],
    [7, 8, 18, 19],
  ])
    expect(await refusal(days, 100)).toContain('give --adjusted-alike');
  // It would leave the 13th as it was.
  expect(await refusal([11, 12, 14, 15], 100)).toContain('adjusted differently');
  // A small dividend has been paid since, and the user's word does not outweigh the bars.
  expect(await refusal([12, 13, 14, 15], 399.6, { adjustedAlike: true })).toContain('adjusted differently');
  expect(await stored()).toEqual([400, 400, 400, 400]);

  expect(await refusal([11, 12, 13, 14], 100)).toBeNull();
  expect(await refusal([14, 15], 100)).toBeNull();
  expect(await refusal([18], 101, { adjustedAlike: true })).toBeNull();
  expect(await stored()).toEqual([100, 100, 100, 100, 100, 101]);

  await run(march('YEW', [11, 12], 400));
  const later = march('YEW', [13, 14], 100);
  expect((await run(later)).files[0]?.warnings.join()).toMatch(/source import-unknown-2.*--adjusted-alike/);
  expect(await run(later)).toMatchObject({ added: 0, unchanged: 2 });
  expect(await closes('YEW')).toEqual([400, 400]);
  expect(await closes('YEW', { source: 'import-unknown-2' })).toEqual([100, 100]);

  const atOnce = await Promise.all([
    run(march('XEN', [11, 12], 400), mine),
    run(march('XEN', [13, 14], 100), mine),
  ]);
  expect(atOnce.map(({ status }) => status).sort()).toEqual(['complete', 'failed']);
});

test("an export's folder is imported without its manifests, unless it is the sandbox's", async () => {
  const { app, run } = await startImporting();
  const { signal } = new AbortController();
  await run(march('ZED', [11, 12], 40), { basis: 'raw' });
  async function reimport(simulated: boolean) {
    const folder = scratchFolder();
    for (const format of ['csv', 'parquet'] as const)
      await exportBars(
        { ...app, simulated },
        { format, out: join(folder, format), symbols: ['ZED'] },
        signal,
      );
    return importFiles(app, [folder], { basis: 'raw' }, signal);
  }
  expect(await reimport(false)).toMatchObject({ status: 'complete', unchanged: 4 });
  expect((await reimport(true)).files).toMatchObject(
    Array(2).fill({ error: expect.stringContaining('Add --sandbox') }),
  );
});

test("a file's own VWAP and trade count are kept, and an estimate is not", async () => {
  const { app, sql, run } = await startImporting();
  const { signal } = new AbortController();
  const stored = async (source: string) =>
    (
      await sql(`
        select vwap, trades from daily_bars join series on series.id = series_id join sources on sources.id = source_id
        where sources.name = '${source}' order by session`)
    ).map((each) => `${each.vwap} ${each.trades}`);
  const csv = (names: string, ...values: string[]) =>
    table(
      values.map((value, at) => `ZED,2024-03-1${at + 1},10,12,9,12,100,${value}`),
      `,${names}`,
    );
  const json = [{ vw: 10.5, n: 7 }, { vw: 'x' }].map((extras, at) => ({
    ...{ T: 'ZED', t: `2024-03-1${at + 1}`, o: 10, h: 12, l: 9, c: 12, v: 100 },
    ...extras,
  }));
  const [known, unknown] = ['10.5 7', 'null null'];
  const files: [string, string[], object?][] = [
    [csv('vwap,trade_count', '10.5,7', 'abc,1.5', '0,-1', ','), [known, unknown, unknown, unknown]],
    [JSON.stringify(json), [known, unknown]],
    [csv('VWAP,transactions', '1050,7'), [known], { divideBy: 100 }],
    // The typical price, and a column that numbers the rows.
    [csv('vwap,n', '11,1', '11,2'), [unknown, unknown]],
  ];
  for (const [at, [content, expected, options]] of files.entries()) {
    expect(await run(content, { basis: 'raw', source: `file${at}`, ...options })).toMatchObject({
      quarantined: 0,
    });
    expect(await stored(`file${at}`)).toEqual(expected);
  }

  for (const format of ['csv', 'jsonl', 'parquet'] as const) {
    for (const [indicators, first] of [
      ['vwap', unknown],
      ['vwap,vendor-vwap,trades', known],
    ] as const) {
      const [out, source] = [join(scratchFolder(), format), `${format}${indicators.length}`];
      await exportBars(app, { format, out, symbols: ['ZED'], source: 'file1', with: indicators }, signal);
      await importFiles(app, [out], { basis: 'raw', source }, signal);
      expect(await stored(source)).toEqual([first, unknown]);
    }
  }
});
