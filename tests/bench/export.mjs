// Exports ten million daily bars in each format, once, and reports the peak memory of the command.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { pino } from 'pino';
import { NyseCalendar } from '../../dist/src/market/calendar.js';
import { BAR_TABLES, ensurePartitions } from '../../dist/src/store/bar-tables.js';
import { Database } from '../../dist/src/store/database.js';

const CLI = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));
const REPORT_USAGE = `data:text/javascript,process.on('exit',()=>console.log(JSON.stringify(process.resourceUsage())))`;

const SYMBOLS = 4000;
const SESSIONS = new NyseCalendar().sessions({ from: '2015-01-02', to: '2024-12-31' }).slice(0, 2500);
const EXPORTS = {
  Parquet: ['--format', 'parquet'],
  CSV: ['--format', 'csv'],
  Qlib: ['--format', 'qlib'],
  'Matrix of returns': ['--format', 'csv', '--matrix', 'return'],
};

async function fill(client, url) {
  const range = { from: SESSIONS[0], to: SESSIONS.at(-1) };
  const database = new Database(url, pino());
  await ensurePartitions(database, BAR_TABLES['1d'], range).finally(() => database.close());
  await client.query(`
    set search_path = data_ingestion;
    insert into runs values (gen_random_uuid(), 'bench', 'backfill', now());
    insert into fetches (run_id, source_id, request, http_requests)
      select id, 1, 'bench', 1 from runs, generate_series(1, ${SESSIONS.length});
    with made as (
      insert into instruments (symbol, calendar) select 'S' || n, 'XNYS' from generate_series(1, ${SYMBOLS}) n returning *
    ), named as (
      insert into tickers (instrument_id, ticker) select id, symbol from made
    )
    insert into series (instrument_id, source_id, dataset, fetched, carried, first_bar, last_bar)
      select id, 1, dataset, '{[${range.from},${range.to}]}', true, '${range.from}', '${range.to}'
      from made, unnest(array['1d', 'actions']) dataset;
    insert into corporate_actions (series_id, kind, ex_date, value, fetch_id)
      select id, 'split', '${SESSIONS[1250]}', 1.5, 1 from series where dataset = 'actions' and instrument_id % 10 = 0`);
  await client.query(
    `insert into daily_bars
     select id, session, price, price + 1, price - 1, price + 0.25, round(random() * 1e6), n
     from (select s.id, session, n, round(10000 + random() * 1000) / 100 as price
           from (select id from series where dataset = '1d' order by id) s,
                unnest($1::date[]) with ordinality days (session, n)) bars`,
    [SESSIONS],
  );
  await client.query('analyze');
}

export async function exportFiles(rig) {
  const home = await mkdtemp(join(tmpdir(), 'barkeep-bench-export-'));
  const bars = (SYMBOLS * SESSIONS.length).toLocaleString('en-US');
  try {
    await rig.withDatabase(undefined, async (client, url) => {
      const env = { PATH: process.env.PATH, BARKEEP_HOME: home, DATABASE_URL: url, YAHOO_ENABLED: 'false' };
      const barkeep = (...args) =>
        promisify(execFile)(process.execPath, ['--import', REPORT_USAGE, CLI, ...args], { env, cwd: home });
      await barkeep('migrate');
      await fill(client, url);
      console.log(`Export of ${bars} bars, once each and side by side`);
      const measure = async ([name, args]) => {
        const { stdout } = await barkeep('export', '--all', '--out', name, ...args);
        assert.ok(stdout.includes(`Exported ${bars} bars`), stdout);
        const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(stdout.trimEnd().split('\n').at(-1));
        const [megabytes, cpu] = [(maxRSS * 1024) / 1e6, (userCPUTime + systemCPUTime) / 1e6];
        console.log(`  ${name.padEnd(18)} ${megabytes.toFixed(0)} MB, ${cpu.toFixed(0)} s of CPU`);
      };
      await Promise.all(Object.entries(EXPORTS).map(measure));
    });
  } finally {
    await rm(home, { recursive: true });
  }
}
