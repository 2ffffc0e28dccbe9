// Imports one file of ten million daily bars, a day at a time as whole-market files come, and notes the peak memory.
// The peer is DuckDB, writing the same file as Parquet.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { createWriteStream } from 'node:fs';
import { mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { DuckDBInstance } from '@duckdb/node-api';
import { NyseCalendar } from '../../dist/src/market/calendar.js';
import { judge, median, number, repeat, seconds, show, spread } from './report.mjs';
import { CLI } from './rig.mjs';

const SYMBOLS = 10_000;
const SESSIONS = new NyseCalendar().sessions({ from: '2021-01-01', to: '2024-12-31' }).slice(0, 1000);
const ROWS = SYMBOLS * SESSIONS.length;
const MOST_TIMES_DUCKDB = 4;
const MOST_MEGABYTES = 600;
const REPORT_PEAK = `data:text/javascript,process.on('exit',()=>console.error('peak',process.resourceUsage().maxRSS))`;

/** Park and Miller's generator, from 0 to 1. */
function seeded(seed) {
  let state = seed;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** Each symbol is a random walk with its own price, volatility and volume. Prices under a dollar have four decimals. */
function* lines() {
  const random = seeded(1);
  const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  const walks = Array.from({ length: SYMBOLS }, (_, symbol) => ({
    ticker: `S${symbol}`,
    close: 30 * Math.exp(normal()),
    volatility: 0.01 + 0.03 * random(),
    volume: 200_000 * Math.exp(1.5 * normal()),
  }));
  yield 'date,ticker,open,high,low,close,volume\n';
  for (const date of SESSIONS) {
    const rows = walks.map((walk) => {
      const move = (share) => Math.exp(share * walk.volatility);
      const open = walk.close * move(0.4 * normal());
      const close = open * move(normal());
      const high = Math.max(open, close) * move(random());
      const low = Math.min(open, close) / move(random());
      walk.close = close;
      const prices = [open, high, low, close].map((price) => price.toFixed(low < 1 ? 4 : 2));
      return `${date},${walk.ticker},${prices},${Math.round(walk.volume * Math.exp(0.5 * normal()))}\n`;
    });
    yield rows.join('');
  }
}

/** With its default settings, and so a thread for each core. */
async function withDuckDb(folder) {
  const [csv, parquet] = [join(folder, 'market.csv'), join(folder, 'market.parquet')];
  const instance = await DuckDBInstance.create(':memory:');
  const connection = await instance.connect();
  try {
    const took = await seconds(() =>
      connection.run(`copy (from read_csv('${csv}')) to '${parquet}' (format parquet, compression zstd)`),
    );
    const written = await connection.runAndReadAll(
      `select count(*)::int as bars, sum(volume)::double as volume, sum(round(close * 10000))::double as closes
       from read_parquet('${parquet}')`,
    );
    return { took, totals: written.getRowObjectsJS()[0] };
  } finally {
    connection.closeSync();
    instance.closeSync();
    await rm(parquet, { force: true });
  }
}

/** The whole command, from its start to its exit, into an empty database. */
function withBarkeep(rig, folder) {
  return rig.withDatabase(undefined, async (client, url) => {
    const args = ['--import', REPORT_PEAK, CLI, 'import', 'market.csv', '--basis', 'raw'];
    const env = { BARKEEP_HOME: folder, DATABASE_URL: url, YAHOO_ENABLED: 'false' };
    let stderr;
    const took = await seconds(async () => {
      ({ stderr } = await promisify(execFile)(process.execPath, args, { cwd: folder, env }));
    });
    const { rows } = await client.query(
      `select count(*)::int as bars, sum(volume) as volume, sum(round(close * 10000)) as closes
       from data_ingestion.daily_bars`,
    );
    return { took, totals: rows[0], megabytes: /peak (\d+)/.exec(stderr)[1] / 1024 };
  });
}

export async function importFile(rig, rounds) {
  const folder = await mkdtemp(join(tmpdir(), 'barkeep-bench-file-'));
  try {
    const path = join(folder, 'market.csv');
    await pipeline(lines(), createWriteStream(path, { flush: true }));
    console.log(
      `Import of ${number(ROWS)} daily rows, ${Math.round((await stat(path)).size / 1e6)} MB of CSV`,
    );
    const results = await repeat(rounds, async () => {
      const peer = await withDuckDb(folder);
      const own = await withBarkeep(rig, folder);
      assert.equal(own.totals.bars, ROWS);
      assert.deepEqual(own.totals, peer.totals);
      return { peer: peer.took, own: own.took, megabytes: own.megabytes };
    });
    const [peer, own, megabytes] = ['peer', 'own', 'megabytes'].map((name) =>
      results.map((each) => each[name]),
    );
    const times = median(own) / median(peer);
    const peak = Math.max(...megabytes);
    show('DuckDB, to zstd Parquet', spread(peer));
    show('barkeep import', spread(own));
    judge(
      'Against DuckDB',
      `${times.toFixed(1)} times`,
      `at most ${MOST_TIMES_DUCKDB}`,
      times <= MOST_TIMES_DUCKDB,
    );
    judge('Peak memory', `${Math.round(peak)} MB`, `under ${MOST_MEGABYTES} MB`, peak < MOST_MEGABYTES);
  } finally {
    await rm(folder, { recursive: true });
  }
}
