// Exports ten million daily bars in each format, once, and reports the peak memory of the command.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { NyseCalendar } from '../../dist/src/market/calendar.js';
import { fill } from './fill.mjs';
import { CLI } from './rig.mjs';

const REPORT_USAGE = `data:text/javascript,process.on('exit',()=>console.log(JSON.stringify(process.resourceUsage())))`;

const SYMBOLS = 4000;
const SESSIONS = new NyseCalendar().sessions({ from: '2015-01-02', to: '2024-12-31' }).slice(0, 2500);
const EXPORTS = {
  Parquet: ['--format', 'parquet'],
  CSV: ['--format', 'csv'],
  Qlib: ['--format', 'qlib'],
  'Matrix of returns': ['--format', 'csv', '--matrix', 'return'],
};

export async function exportFiles(rig) {
  const home = await mkdtemp(join(tmpdir(), 'barkeep-bench-export-'));
  const bars = (SYMBOLS * SESSIONS.length).toLocaleString('en-US');
  try {
    await rig.withDatabase(undefined, async (client, url) => {
      const env = { PATH: process.env.PATH, BARKEEP_HOME: home, DATABASE_URL: url, YAHOO_ENABLED: 'false' };
      const barkeep = (...args) =>
        promisify(execFile)(process.execPath, ['--import', REPORT_USAGE, CLI, ...args], { env, cwd: home });
      await barkeep('migrate');
      await fill(client, url, SYMBOLS, SESSIONS);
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
