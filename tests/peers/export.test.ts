// Other tools read the exports. BARKEEP_PEERS_PYTHON names a Python that has them, and saves the install.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { type ExportOptions, exportBars } from '../../src/export/index.js';
import { claimUniverse, writeUniverse } from '../../src/store/symbols/universes.js';
import { jsonLines, scratchFolder } from '../export/support.js';
import { POLYGON_ONLY, startBarkeep } from '../support/barkeep.js';
import { UNPACK } from '../support/bars.js';
import { throwawayPython } from './python.js';

const PACKAGES = ['polars', 'ta-lib', 'pyqlib==0.9.7'];
const INDICATORS = 'sma:20,ema:50,rsi:14,macd,atr:14,vwap,return,relative-volume';
const SYMBOLS = ['BRK.B', 'CPK', 'CpK', 'FRAC', 'NVDA', 'TINY'];

const run = promisify(execFile);
const { python, folder: venv } = throwawayPython(PACKAGES);

async function peer(...args: string[]) {
  const script = join(import.meta.dirname, 'read.py');
  return JSON.parse((await run(python, [script, ...args], { cwd: venv, maxBuffer: 2 ** 28 })).stdout);
}

async function market(from = '2024-01-02') {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  await barkeep.backfill({ symbols: SYMBOLS, from, to: '2025-02-28' });
  return {
    ...barkeep,
    async write(options: Omit<ExportOptions, 'out'>) {
      const out = join(scratchFolder(), 'out');
      await exportBars(barkeep.app, { symbols: SYMBOLS, ...options, out }, new AbortController().signal);
      return out;
    },
    readAll: async (query: object) =>
      (await Promise.all(SYMBOLS.map((symbol) => barkeep.read(symbol, query)))).flatMap(({ bars }) => bars),
  };
}

/** Matches numbers to within a share of their size, or of `floor` if that is more. */
function roughly(row: object, share: number, floor = 0) {
  const near = (value: number) =>
    expect.closeTo(value, -Math.log10(2 * share * (Math.max(Math.abs(value), floor) || 1)));
  return Object.fromEntries(
    Object.entries(row).map(([name, value]) => [name, typeof value === 'number' ? near(value) : value]),
  );
}

test('Polars reads daily and minute Parquet, with exactly the values of bars', async () => {
  const { write, readAll, backfill, read } = await market();
  const query = { adjust: 'all', with: INDICATORS } as const;
  const partitioned = (bar: object) => {
    const [year, month] = String(Object.values(bar)[1]).split('-').map(Number);
    return { ...bar, year, month };
  };
  expect(await peer('polars', await write({ format: 'parquet', ...query }))).toEqual({
    type: 'Date',
    rows: (await readAll(query)).map(partitioned),
  });

  await backfill({ symbols: ['NVDA'], timeframe: '1m', from: '2024-06-07', to: '2024-06-10' });
  expect(await peer('polars', await write({ format: 'parquet', timeframe: '1m' }))).toEqual({
    type: expect.stringContaining("time_zone='UTC'"),
    rows: (await read('NVDA', { timeframe: '1m' })).bars.map(partitioned),
  });
});

test('Qlib reads the values of bars, gets back what traded, and keeps to a universe', async () => {
  const { write, readAll, app, sql } = await market();
  const spell = [{ from: '2024-06-06', to: '2024-06-11' }];
  await claimUniverse(app.database.db, 'club');
  await writeUniverse(app.database.db, 'club', {
    members: new Map([['NVDA', spell]]),
    known: spell,
    unanchored: [],
  });
  await sql(
    `update instruments set symbol = case symbol when 'FRAC' then 'CON' else 'NA' end where symbol in ('FRAC', 'TINY')`,
  );
  const names: Record<string, string> = { CpK: 'C_PK', NA: 'NA_' };
  const bySymbol = (a: { symbol: string }, b: { symbol: string }) => a.symbol.localeCompare(b.symbol);
  const traded = await readAll({ adjust: 'raw' });

  for (const adjust of ['split', 'all'] as const) {
    const out = await write({ format: 'qlib', adjust, with: 'rsi:14', universe: 'club', from: '2024-01-02' });
    const expected = (await readAll({ adjust, with: 'rsi:14' })).map(({ source: _, ...bar }, at) => {
      const { close = 0, volume = 0 } = traded[at] ?? {};
      const factor = bar.close / close;
      return {
        ...bar,
        symbol: names[bar.symbol] ?? bar.symbol,
        factor,
        volume: adjust === 'all' ? volume / factor : bar.volume,
      };
    });
    expect((await peer('qlib', out, 'all')).sort(bySymbol)).toEqual(
      expected.sort(bySymbol).map((row) => roughly(row, 1e-7)),
    );
    expect(await peer('qlib', out, 'club')).toMatchObject(
      ['06', '07', '10', '11'].map((day) => ({ symbol: 'NVDA', date: `2024-06-${day}` })),
    );
  }
});

test('indicators agree with TA-Lib from the first bar of ten years, and when read from a later day', async () => {
  const { write, read } = await market('2015-01-02');
  for (const symbol of ['NVDA', 'TINY']) {
    const theirs = await peer('talib', await write({ format: 'csv', symbols: [symbol], adjust: 'all' }));
    for (const from of [undefined, '2025-01-02']) {
      const { bars } = await read(symbol, { adjust: 'all', with: INDICATORS, from });
      expect(bars).toHaveLength(from ? 39 : theirs.length);
      expect(bars).toMatchObject(theirs.slice(-bars.length).map((row: object) => roughly(row, 1e-9, 1e-3)));
    }
  }
});

test('z-scores and correlations agree with pandas, across a gap', async () => {
  const { write, sql } = await market();
  await sql(`${UNPACK} delete from daily_rows where session = '2024-08-14' and series_id % 2 = 0`);
  const symbols = ['CPK', 'FRAC', 'NVDA', 'TINY'];
  const theirs = await peer('pandas', await write({ format: 'parquet', symbols, matrix: 'close' }));
  const zscores = jsonLines(await write({ format: 'jsonl', symbols, matrix: 'return', zscore: 30 }));
  expect(zscores.slice(29)).toMatchObject(
    theirs.zscores.slice(29).map((row: object) => roughly(row, 1e-9, 1)),
  );
  const out = await write({ format: 'jsonl', symbols, matrix: 'return', correlation: true });
  expect(jsonLines(`${out}.correlation`)).toMatchObject(
    theirs.correlation.map((row: object) => roughly(row, 1e-9, 1)),
  );
});
