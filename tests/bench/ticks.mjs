// Loads ten million trades from a flat file, beside DuckDB writing it as Parquet; then reads one symbol's million.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { DuckDBInstance } from '@duckdb/node-api';
import { withBucket } from './bucket.mjs';
import { tickerOf } from './minute-files.mjs';
import { pythonIn } from './peers/arcticdb.mjs';
import { judge, median, number, repeat, seconds, show, spread } from './report.mjs';
import { bytesIn, megabytes } from './rig.mjs';
import { writeTradeFile } from './trade-file.mjs';

const SCRIPT = fileURLToPath(new URL('peers/ticks_read.py', import.meta.url));
const CLIENT = fileURLToPath(new URL('../../clients/python/src', import.meta.url));

const FILES = 'us_stocks_sip/trades_v1';
const SESSION = '2025-03-12';
/** A few of the busiest stocks, and many large ones. */
const COUNTS = [1_000_000, ...Array(6).fill(500_000), ...Array(20).fill(200_000), ...Array(40).fill(50_000)];
const SYMBOLS = COUNTS.map((trades, position) => ({ ticker: tickerOf(position), trades }));
const TRADES = COUNTS.reduce((sum, count) => sum + count);
const [BUSIEST] = SYMBOLS;
const LARGE_FILE_BYTES = 3e9;
const MOST_MB = 600;

async function duckdb(file, parquet) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  const rows = `select * from read_csv('${file}', types = {conditions: 'varchar'})`;
  const took = await seconds(() =>
    connection.run(`copy (${rows}) to '${parquet}' (format parquet, compression zstd)`),
  );
  instance.closeSync();
  return { took, bytes: statSync(parquet).size };
}

/** Backfills some symbols into an empty database, and lends it. */
function load(rig, [path, ...more], symbols, use, commands) {
  const loaded = async (client, _, [worker]) => {
    const before = await bytesIn(client, 'data_ingestion');
    const input = {
      symbols: symbols.map(({ ticker }) => ticker),
      from: SESSION,
      to: SESSION,
      timeframe: 'trades',
    };
    let summary;
    const took = await seconds(async () => {
      summary = await rig.run('backfill', input);
    });
    assert.equal(summary.status, 'complete', JSON.stringify(summary));
    assert.equal(
      summary.ticks.added,
      symbols.reduce((sum, { trades }) => sum + trades, 0),
    );
    const bytes = (await bytesIn(client, 'data_ingestion')) - before;
    return use({ took, bytes, peak: megabytes(worker.pid, 'VmHWM') }, client);
  };
  return withBucket(FILES, [{ session: SESSION, path, more }], (env) =>
    rig.withDatabase(env, loaded, commands),
  );
}

async function readBusiest(rig, python, client, volume, rounds) {
  const args = [SCRIPT, await rig.httpUrl(), BUSIEST.ticker, rounds];
  const read = JSON.parse((await promisify(execFile)(python, args, { env: { PYTHONPATH: CLIENT } })).stdout);
  assert.deepEqual([read.trades, read.volume], [BUSIEST.trades, volume]);
  console.log(`One symbol's ${number(read.trades)} trades`);
  judge(`Into pandas, ${read.columns} columns`, spread(read.times), 'under 1 s', median(read.times) < 1);
  show("A new server's first read", `${read.first.toFixed(2)} s`);
  const inSql = await seconds(async () => {
    const { rows } = await client.query(
      'select sum(size), avg(price) from data_ingestion.trade_ticks where symbol = $1',
      [BUSIEST.ticker],
    );
    assert.equal(rows[0].sum, volume);
  });
  show('Their volume and mean price in SQL', `${inSql.toFixed(2)} s`);
}

export async function ticks(rig, rounds) {
  const folder = await mkdtemp(join(rig.home, 'ticks-'));
  const [file, others] = [join(folder, 'trades.csv.gz'), join(folder, 'others.csv.gz')];
  const volumes = await writeTradeFile(file, SESSION, SYMBOLS);

  const results = await repeat(rounds, async () => ({
    theirs: await duckdb(file, join(folder, 'trades.parquet')),
    ours: await load(rig, [file], SYMBOLS, (figures) => figures),
  }));
  const all = (side, figure) => results.map((result) => result[side][figure]);
  const ratio = (figure) => median(all('ours', figure)) / median(all('theirs', figure));
  console.log(
    `${number(TRADES)} trades of ${SYMBOLS.length} symbols, from a flat file of ${Math.round(statSync(file).size / 1e6)} MB`,
  );
  for (const [name, side] of [
    ['DuckDB, to zstd Parquet', 'theirs'],
    ['Barkeep', 'ours'],
  ])
    show(
      name,
      `${spread(all(side, 'took'))}, ${(median(all(side, 'bytes')) / TRADES).toFixed(1)} bytes a trade`,
    );
  judge('Time', `${ratio('took').toFixed(2)} times DuckDB's`, 'at most 2', ratio('took') <= 2);
  judge('Bytes', `${ratio('bytes').toFixed(2)} times DuckDB's`, 'at most 1.25', ratio('bytes') <= 1.25);
  const peak = Math.max(...all('ours', 'peak'));
  judge('The worker at its largest', `${peak.toFixed(0)} MB`, `under ${MOST_MB} MB`, peak < MOST_MB);

  const python = await pythonIn(folder);
  const { volume } = volumes.get(BUSIEST.ticker);
  await load(rig, [file], SYMBOLS, (_, client) => readBusiest(rig, python, client, volume, rounds), [
    'worker',
    'serve',
  ]);

  await writeTradeFile(others, SESSION, [{ ticker: 'ZZZZ', trades: 1_000_000 }], '');
  const parts = [file, ...Array(Math.ceil(LARGE_FILE_BYTES / statSync(others).size)).fill(others)];
  const large = await load(rig, parts, SYMBOLS, (figures) => figures);
  console.log(`The same symbols, with ${LARGE_FILE_BYTES / 1e9} GB of other trades in their file`);
  show('Once', `${large.took.toFixed(0)} s`);
  judge(
    'The worker at its largest',
    `${large.peak.toFixed(0)} MB`,
    `under ${MOST_MB} MB`,
    large.peak < MOST_MB,
  );
}
