// Reads five million adjusted daily bars into pandas, beside ArcticDB and DuckDB; then one symbol's 20 years.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { tableFromIPC } from 'apache-arrow';
import { NyseCalendar } from '../../dist/src/market/calendar.js';
import { adjustedHistories, requireSameBars, SESSIONS, SYMBOLS } from './adjusted-store.mjs';
import { fill } from './fill.mjs';
import { arcticdb, pythonIn } from './peers/arcticdb.mjs';
import { judge, median, number, repeat, seconds, show, spread } from './report.mjs';
import { CLI, megabytes, quietEnv, timedGet } from './rig.mjs';

const run = promisify(execFile);
const SCRIPT = fileURLToPath(new URL('peers/panel_read.py', import.meta.url));
const CLIENT = fileURLToPath(new URL('../../clients/python/src', import.meta.url));

const TWENTY_YEARS = new NyseCalendar().sessions({ from: '2005-01-03', to: '2024-12-31' });
const LONG_HISTORIES = 200;
const READS = 41;
const MOST_MS = 30;

/** Lends a server, with no cache, on a store of so many symbols. */
function withServer(rig, symbols, sessions, use) {
  const filled = async (client, url, [server]) => {
    await fill(client, url, symbols, sessions);
    await client.query('vacuum analyze');
    await client.query('checkpoint');
    return use({ client, databaseUrl: url, url: await rig.httpUrl(), server });
  };
  return rig.withDatabase({ DATA_INGESTION_CACHE_TTL: '0' }, filled, ['serve']);
}

async function wholeMarket(rig, rounds) {
  const folder = await mkdtemp(join(rig.home, 'panel-'));
  const python = await pythonIn(folder);
  const readPeer = await arcticdb(adjustedHistories(), folder, python);
  const read = async (...args) =>
    JSON.parse((await run(python, [SCRIPT, ...args], { env: { PYTHONPATH: CLIENT } })).stdout);

  await withServer(rig, SYMBOLS, SESSIONS, async ({ client, databaseUrl, url, server }) => {
    const files = join(folder, 'parquet');
    const env = { ...quietEnv(rig.home), DATABASE_URL: databaseUrl };
    const barkeep = (...args) => seconds(() => run(process.execPath, [CLI, ...args], { env, cwd: folder }));
    await barkeep('export', '--all', '--adjust', 'all', '--format', 'parquet', '--out', files);
    const readers = {
      "ArcticDB's read_batch": () => readPeer('read_batch'),
      'DuckDB over Parquet': () => read('duckdb', files),
      'Barkeep.bars': () => read('bars', url),
      "ArcticDB's closes": () => readPeer('matrix'),
      'Barkeep.matrix': () => read('matrix', url),
    };
    // The first round warms each of them up.
    const [, ...results] = await repeat(rounds + 1, async () => {
      const times = {};
      let first;
      for (const [name, reader] of Object.entries(readers)) {
        const { took, ...totals } = await reader();
        first ??= totals;
        requireSameBars(totals, first);
        times[name] = took;
      }
      return times;
    });
    const all = (name) => results.map((times) => times[name]);
    console.log(`${number(SYMBOLS * SESSIONS.length)} daily bars into one pandas frame, fully adjusted`);
    for (const name of Object.keys(readers)) show(name, spread(all(name)));
    for (const [ours, theirs] of [
      ['Barkeep.bars', "ArcticDB's read_batch"],
      ['Barkeep.matrix', "ArcticDB's closes"],
    ]) {
      const times = median(all(ours)) / median(all(theirs));
      judge(ours, `${times.toFixed(2)} times ArcticDB's time`, 'no slower', times <= 1);
    }
    show('The server at its largest', `${megabytes(server.pid, 'VmHWM').toFixed(0)} MB`);
    await client.query('update sources set rank = rank + 1');
    show('Resolving every event again, once', `${(await barkeep('migrate')).toFixed(1)} s`);
    show(
      'A rule for 1,000, once',
      `${(await barkeep('universes', 'define', 'top', '--top', '1000')).toFixed(1)} s`,
    );
  });
}

function oneSymbol(rig) {
  return withServer(rig, LONG_HISTORIES, TWENTY_YEARS, async ({ client, url }) => {
    const overHttp = (path, count) => (symbol) => timedGet(url + path.replace('$1', symbol), count);
    const inSql = (text) => async (symbol) => {
      let bars;
      const took = await seconds(async () => {
        bars = (await client.query({ text, values: [symbol], rowMode: 'array' })).rowCount;
      });
      return { took, bars };
    };
    const view = 'from adjusted_market_data where symbol = $1';
    const readers = {
      'HTTP, JSON': overHttp('/v1/bars/$1?adjust=all'),
      'HTTP, Arrow': overHttp(
        '/v1/bars?symbols=$1&adjust=all&format=arrow',
        (body) => tableFromIPC(body).numRows,
      ),
      'SQL, the closes': inSql(`select "timestamp", close ${view}`),
      'SQL, the bars': inSql(`select "timestamp", open, high, low, close, volume ${view}`),
      'SQL, every column': inSql(`select * ${view}`),
    };
    console.log(`One symbol's 20 years, with quarterly dividends, fully adjusted`);
    for (const [name, reader] of Object.entries(readers)) {
      const [, times] = await repeat(2, (round) =>
        repeat(READS, async (read) => {
          const { took, bars } = await reader(`S${2 * (1 + round * READS + read)}`);
          assert.equal(bars, TWENTY_YEARS.length);
          return 1000 * took;
        }),
      );
      judge(name, `${median(times).toFixed(0)} ms`, `under ${MOST_MS} ms`, median(times) < MOST_MS);
    }
  });
}

export async function panel(rig, rounds) {
  await wholeMarket(rig, rounds);
  await oneSymbol(rig);
}
