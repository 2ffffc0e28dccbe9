// Ticks, chains, contracts and option bars are the same rows by every way in.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tableFromIPC } from 'apache-arrow';
import { expect, test } from 'vitest';
import { Barkeep as Client } from '../../src/client/index.js';
import { type ExportOptions, exportBars, repeatExport } from '../../src/export/index.js';
import { chainReply, chainsReply } from '../../src/http/schemas/chains.js';
import { contractsReply, optionBarsReply } from '../../src/http/schemas/options.js';
import { ticksReply } from '../../src/http/schemas/ticks.js';
import { cli, externalServers, json, stdoutOf } from '../e2e/harness.js';
import { jsonLines, parquetRows, scratchFolder } from '../export/support.js';
import { arrowRows, asText, csvRows, isoNanos } from '../support/tables.js';
import { listen } from './harness.js';

const DAYS = { from: '2025-01-07', to: '2025-01-08' };
const FLAGS = ['--from', DAYS.from, '--to', DAYS.to];
const { signal } = new AbortController();

async function start(now = new Date().toISOString()) {
  const barkeep = await externalServers({ worker: true, now });
  const url = await listen(barkeep.app);
  const folder = scratchFolder();

  /** Its JSON, which its CSV and Arrow must equal. */
  async function served(path: string, rows: string) {
    const get = (format: string) =>
      fetch(`${url}/v1${path}${path.includes('?') ? '&' : '?'}format=${format}`);
    const reply = JSON.parse(await (await get('json')).text());
    expect(csvRows(await (await get('csv')).text())).toEqual(asText(reply[rows]));
    expect(arrowRows(tableFromIPC(await (await get('arrow')).arrayBuffer()))).toEqual(reply[rows]);
    return reply;
  }

  const exported = (out: string, options: Omit<ExportOptions, 'out'>) =>
    exportBars(barkeep.app, { ...options, out: join(folder, out) }, signal);
  const parquetFiles = (out: string) =>
    readdirSync(join(folder, out), { recursive: true, encoding: 'utf8' })
      .filter((path) => path.endsWith('.parquet'))
      .sort();
  const again = (out: string) =>
    repeatExport(barkeep.app, { manifest: join(folder, out), out: join(folder, `${out}-again`) }, signal);
  return { ...barkeep, url, client: new Client({ url }), folder, served, exported, parquetFiles, again };
}

test('trades and quotes', async () => {
  const { env, sandbox, backfill, client, folder, served, exported, parquetFiles, again } = await start();
  await backfill({ symbols: ['AAPL'], timeframe: 'trades', source: 'polygon', ...DAYS });
  await backfill({ symbols: ['AAPL'], timeframe: 'quotes', source: 'alpaca', ...DAYS });

  const [trades, quotes] = [
    await served('/ticks/aapl', 'ticks'),
    await served('/ticks/AAPL?kind=quotes', 'ticks'),
  ];
  for (const reply of [trades, quotes]) expect(ticksReply.parse(reply)).toEqual(reply);
  const { ticks, warnings } = await client.ticks('AAPL', DAYS);
  expect({ ticks, warnings }).toEqual({ ticks: trades.ticks, warnings: [] });
  expect(
    ticks.filter(({ canceled }) => !canceled).map(({ time, price, size }) => [time, price, size]),
  ).toEqual(
    Object.values(DAYS)
      .flatMap((session) => sandbox.market.trades('AAPL', session))
      .map(({ time, price, size }) => [isoNanos(time), price, size]),
  );
  expect(ticks.filter(({ canceled }) => canceled)).toHaveLength(6);
  expect(quotes.ticks[0]).toMatchObject({ size_unit: 'lots', sequence: null, source: 'alpaca' });

  const [printed, csv, none] = await Promise.all([
    json(env, 'ticks', 'AAPL', ...FLAGS),
    stdoutOf(cli(env, 'ticks', 'AAPL', '--kind', 'quotes', '--format', 'csv')),
    cli(env, 'ticks', 'AAPL', '--from', '2025-02-03', '--to', '2025-02-03', '--format', 'json'),
  ]);
  expect(printed).toEqual(ticks);
  expect(csvRows(csv)).toEqual(asText(quotes.ticks));
  expect(none).toEqual({
    code: 0,
    stdout: '[]\n',
    stderr: expect.stringContaining(
      'barkeep backfill AAPL --timeframe trades --from 2025-02-03 --to 2025-02-03',
    ),
  });
  await expect(client.ticks('AAPL', { fields: ['bid'] })).rejects.toThrow('There is no field "bid"');

  await exported('quotes.csv', { kind: 'quotes', symbols: ['AAPL'], format: 'csv' });
  expect(readFileSync(join(folder, 'quotes.csv'), 'utf8')).toBe(csv);
  const options = { kind: 'trades', symbols: ['AAPL'], format: 'parquet' } satisfies Partial<ExportOptions>;
  expect(await exported('trades', options)).toMatchObject({ bars: ticks.length, symbols: 1, warnings: [] });
  expect(parquetFiles('trades')).toEqual(
    Object.values(DAYS).map((day) => `year=2025/month=01/AAPL.${day}.parquet`),
  );

  await expect(exported('trades', { ...options, kind: 'quotes' })).rejects.toThrow(
    'which quotes would replace',
  );

  await backfill({ symbols: ['AAPL'], timeframe: 'trades', from: '2025-01-13', to: '2025-01-21' });
  expect(await again('trades')).toMatchObject({ bars: ticks.length });
  expect(await exported('trades', options)).toMatchObject({
    files: { written: 6, unchanged: 2, removed: 0 },
    warnings: ['The trades of AAPL have not been fetched for 2025-01-10.'],
  });
});

test('chains', async () => {
  const { env, run, client, folder, served, exported, again } = await start();
  expect(await stdoutOf(cli(env, 'options', 'capture', 'SPX', 'AAPL', '--max-days', '60'))).toMatch(
    /^Complete.*\n\nsymbol +session +contracts/,
  );
  const chain = await client.chain('SPX');
  expect(chainReply.parse(chain)).toEqual(chain);
  expect(await json(env, 'options', 'chain', 'I:SPX')).toEqual(chain.contracts);
  expect(await client.captures('^SPX')).toEqual({ captures: [chain.capture] });

  const table = await served('/options/SPX/chains', 'contracts');
  expect(chainsReply.parse(table)).toEqual(table);
  expect(await client.chains('SPX')).toEqual(table);
  expect(table.contracts).toMatchObject(
    chain.contracts.map(({ contract, bid, openInterest, quoteTime, volumeDate }) => ({
      ...{ symbol: '^SPX', contract, bid },
      ...{ open_interest: openInterest, quote_time: quoteTime, volume_date: volumeDate },
    })),
  );
  await exported('spx.jsonl', { kind: 'chains', symbols: ['SPX'], format: 'jsonl' });
  expect(jsonLines(join(folder, 'spx.jsonl'))).toEqual(table.contracts);

  const { bars, symbols } = await exported('chains', { kind: 'chains', all: true, format: 'parquet' });
  expect(symbols).toBe(2);
  await run('optionChains', { symbols: ['AAPL'] });
  expect(await again('chains')).toMatchObject({ bars });
  await expect(client.chain('AAPL', { on: '2025-01-07' })).rejects.toMatchObject({ status: 404 });
});

test('option bars and contracts', async () => {
  // Soon after the days, so that few contracts have been listed since.
  const { env, backfill, client, folder, served, exported, parquetFiles, again } =
    await start('2025-01-10T23:00:00Z');
  await stdoutOf(cli(env, 'backfill', 'AAPL', '--options', ...FLAGS));
  const reply = await served('/options/AAPL/bars', 'bars');
  const { bars } = optionBarsReply.parse(reply);
  expect(bars.length).toBeGreaterThan(50);
  expect(await client.optionBars({ symbols: ['AAPL'] })).toEqual(reply);
  const listed = await client.optionContracts({ symbols: ['AAPL'], type: 'put', minStrike: 1 });
  expect(contractsReply.parse(listed)).toEqual(listed);
  expect(listed.contracts[0]).toMatchObject({ type: 'put', deliverable: [{ symbol: 'AAPL', amount: 100 }] });

  const symbol = bars[0]?.contract ?? '';
  const own = bars
    .filter(({ contract }) => contract === symbol)
    .map(({ date, open, high, low, close, volume, source }) => ({
      symbol,
      date,
      open,
      high,
      low,
      close,
      volume,
      source,
    }));
  expect(await client.bars(symbol)).toMatchObject({ symbol, adjust: 'raw', bars: own });
  expect(
    await Promise.all([
      json(env, 'options', 'bars', 'AAPL', ...FLAGS),
      json(env, 'options', 'contracts', 'AAPL', '--type', 'put'),
      json(env, 'bars', symbol),
    ]),
  ).toEqual([bars, listed.contracts, own]);
  await expect(client.panel({ symbols: [symbol] })).rejects.toThrow('/v1/options/bars');

  await exported('bars', { kind: 'option-bars', symbols: ['AAPL'], format: 'parquet' });
  expect(parquetFiles('bars')).toEqual(['year=2025/month=01/AAPL.parquet']);
  expect(await parquetRows(join(folder, 'bars/**/*.parquet'), '*', '')).toEqual(bars);
  expect(await again('bars')).toMatchObject({ bars: bars.length });
  await exported('market', { kind: 'option-bars', all: true, format: 'parquet' });
  expect(await parquetRows(join(folder, 'market/*/*/MARKET.2025-01-0?.parquet'), '*', '')).toEqual(bars);
  await exported('puts.jsonl', { kind: 'option-contracts', type: 'put', format: 'jsonl' });
  expect(jsonLines(join(folder, 'puts.jsonl'))).toEqual(listed.contracts);

  await backfill({ symbols: [symbol], timeframe: '1m', ...DAYS });
  const minutes = await served(`/options/${symbol}/bars?timeframe=1m`, 'bars');
  const asked = {
    kind: 'option-bars',
    symbols: [symbol],
    timeframe: '1m',
    format: 'parquet',
  } satisfies Partial<ExportOptions>;
  expect(await exported('minutes', asked)).toMatchObject({ bars: minutes.count });
  expect(parquetFiles('minutes')).toEqual(
    own.map(({ date }) => `year=2025/month=01/${symbol.replace(':', '_')}.${date}.parquet`),
  );
});
