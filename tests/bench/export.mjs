// Exports five million daily bars, adjusted, beside ArcticDB reading the same bars; then ten times as many.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { DuckDBInstance } from '@duckdb/node-api';
import { adjustedHistories, requireSameBars, SESSIONS, SYMBOLS } from './adjusted-store.mjs';
import { fill } from './fill.mjs';
import { arcticdb, CALLS, FIELDS, pythonIn } from './peers/arcticdb.mjs';
import { judge, median, number, repeat, seconds, show, spread } from './report.mjs';
import { CLI } from './rig.mjs';

const REPORT_USAGE = `data:text/javascript,process.on('exit',()=>console.log(JSON.stringify(process.resourceUsage())))`;

const EXPORTS = {
  Parquet: ['--format', 'parquet'],
  Matrix: ['--format', 'parquet', '--matrix', 'close'],
  CSV: ['--format', 'csv'],
  Qlib: ['--format', 'qlib'],
};
const MOST_TIMES_PEER = 2.5;
const MOST_TIMES_FOR_TENFOLD = 12;
const MOST_MEGABYTES = 600;

/** Lends a function that runs an export of a store of so many symbols, into a path that is new. */
function withStore(rig, home, symbols, use) {
  return rig.withDatabase(undefined, async (client, url) => {
    const env = { PATH: process.env.PATH, BARKEEP_HOME: home, DATABASE_URL: url, YAHOO_ENABLED: 'false' };
    const barkeep = (...args) =>
      promisify(execFile)(process.execPath, ['--import', REPORT_USAGE, CLI, ...args], { env, cwd: home });
    await barkeep('migrate');
    await fill(client, url, symbols, SESSIONS);
    await client.query('vacuum analyze');
    await client.query('checkpoint');
    return use(async (name, check) => {
      const folder = await mkdtemp(join(home, 'export-'));
      const out = join(folder, name);
      let stdout;
      const took = await seconds(async () => {
        ({ stdout } = await barkeep('export', '--all', '--adjust', 'all', '--out', out, ...EXPORTS[name]));
      });
      assert.ok(stdout.includes(`Exported ${number(symbols * SESSIONS.length)} bars`), stdout);
      await check?.(out);
      await rm(folder, { recursive: true });
      const { maxRSS } = JSON.parse(stdout.trimEnd().split('\n').at(-1));
      return { took, megabytes: (maxRSS * 1024) / 1e6 };
    });
  });
}

async function firstRow(query) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(query)).getRowObjects()[0];
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

async function besidePeer(run, readPeer) {
  const peers = {};
  for (const call of CALLS) peers[call] = await readPeer(call);
  const check = async (query) => {
    const ours = await firstRow(query);
    for (const theirs of Object.values(peers)) requireSameBars(ours, theirs);
  };
  const sums = FIELDS.map((field) => `fsum(${field}) as ${field}`);
  const Parquet = await run('Parquet', (out) =>
    check(`select count(*) as bars, ${sums} from '${out}/*/*/*.parquet'`),
  );
  const Matrix = await run('Matrix', async (out) => {
    const rows = `select list_value(*columns(* exclude date)) as closes from read_parquet('${out}')`;
    const totals = `select count(close) as bars, fsum(close) as close from (select unnest(closes) as close from (${rows}))`;
    await check(totals);
  });
  return { ...peers, Parquet, Matrix };
}

const withMemory = ({ took, megabytes }) => `${took.toFixed(1)} s, ${megabytes.toFixed(0)} MB`;

export async function exportFiles(rig, rounds) {
  const home = await mkdtemp(join(tmpdir(), 'barkeep-bench-export-'));
  try {
    const readPeer = await arcticdb(adjustedHistories(), home, await pythonIn(home));
    await withStore(rig, home, SYMBOLS, async (run) => {
      const results = await repeat(rounds, () => besidePeer(run, readPeer));
      const all = (name, figure) => results.map((result) => result[name][figure]);
      console.log(`Export of ${number(SYMBOLS * SESSIONS.length)} daily bars, with --adjust all`);
      for (const call of CALLS) show(`ArcticDB's ${call}, into one frame`, spread(all(call, 'took')));
      for (const name of ['Parquet', 'Matrix']) {
        show(name, `${spread(all(name, 'took'))}, ${Math.max(...all(name, 'megabytes')).toFixed(0)} MB`);
        for (const call of CALLS) {
          const times = median(all(name, 'took')) / median(all(call, 'took'));
          const target = `at most ${MOST_TIMES_PEER} times`;
          judge(
            `${name} against ${call}`,
            `${times.toFixed(1)} times its time`,
            target,
            times <= MOST_TIMES_PEER,
          );
        }
      }
      for (const name of ['CSV', 'Qlib']) show(`${name}, once`, withMemory(await run(name)));
    });
  } finally {
    await rm(home, { recursive: true });
  }
}

/** Once, as it takes minutes and 5 GB of disk. */
export async function exportTenfold(rig) {
  const home = await mkdtemp(join(rig.home, 'export-'));
  const parquet = (symbols) => withStore(rig, home, symbols, (run) => run('Parquet'));
  const [usual, large] = [await parquet(SYMBOLS), await parquet(10 * SYMBOLS)];
  const times = large.took / usual.took;
  console.log(`Export of ${number(10 * SYMBOLS * SESSIONS.length)} daily bars, against a tenth of them`);
  judge(
    'Parquet',
    `${withMemory(large)}, ${times.toFixed(1)} times as long`,
    `at most ${MOST_TIMES_FOR_TENFOLD} times, under ${MOST_MEGABYTES} MB`,
    times <= MOST_TIMES_FOR_TENFOLD && large.megabytes < MOST_MEGABYTES,
  );
}
