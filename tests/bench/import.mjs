// Imports one file of ten million daily bars, a day at a time as whole-market files come, and notes the peak memory.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { NyseCalendar } from '../../dist/src/market/calendar.js';
import { seconds } from './report.mjs';
import { CLI } from './rig.mjs';

const SYMBOLS = 10_000;
const SESSIONS = new NyseCalendar().sessions({ from: '2021-01-01', to: '2024-12-31' }).slice(0, 1000);
const REPORT_PEAK = `data:text/javascript,process.on('exit',()=>console.error('peak',process.resourceUsage().maxRSS))`;

function* lines() {
  yield 'date,ticker,open,high,low,close,volume\n';
  for (const [day, date] of SESSIONS.entries()) {
    const rows = Array.from({ length: SYMBOLS }, (_, symbol) => {
      const close = 20 + (symbol % 300) + (day % 97) / 100;
      const prices = [close - 0.1, close + 0.5, close - 0.5, close].map((price) => price.toFixed(2));
      return `${date},S${symbol},${prices},${1000 + day * symbol}\n`;
    });
    yield rows.join('');
  }
}

/** One round, as it takes minutes. */
export async function importFile(rig) {
  const folder = await mkdtemp(join(tmpdir(), 'barkeep-bench-file-'));
  try {
    await pipeline(lines(), createWriteStream(join(folder, 'market.csv')));
    await rig.withDatabase(undefined, async (client, url) => {
      const args = ['--import', REPORT_PEAK, CLI, 'import', 'market.csv', '--basis', 'raw'];
      const env = { BARKEEP_HOME: folder, DATABASE_URL: url, YAHOO_ENABLED: 'false' };
      let stderr;
      const took = await seconds(async () => {
        ({ stderr } = await promisify(execFile)(process.execPath, args, { cwd: folder, env }));
      });
      const { rows } = await client.query('select count(*)::int from data_ingestion.daily_bars');
      assert.equal(rows[0].count, SYMBOLS * SESSIONS.length);
      const megabytes = Math.round(/peak (\d+)/.exec(stderr)[1] / 1024);
      console.log(
        `Import of ${rows[0].count.toLocaleString('en-US')} rows: ${Math.round(took)} s, at most ${megabytes} MB`,
      );
    });
  } finally {
    await rm(folder, { recursive: true });
  }
}
