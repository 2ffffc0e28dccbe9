// How long a person waits: for `barkeep up` in a home that has been used before, and for `barkeep bars` beside it.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { rm } from 'node:fs/promises';
import { promisify } from 'node:util';
import { startSandbox } from '../../dist/src/sandbox/index.js';
import { judge, median, repeat, seconds, spread } from './report.mjs';
import { CLI, newHome, quietEnv, startService } from './rig.mjs';

const READS = 11;

export async function commands(_, rounds) {
  const [home, sandbox] = await Promise.all([newHome(), startSandbox()]);
  const env = { ...sandbox.env, ...quietEnv(home), BARKEEP_SCHEDULES: 'true' };
  const barkeep = (...args) => promisify(execFile)(process.execPath, [CLI, ...args], { cwd: home, env });
  let up = await startService('up', env);
  try {
    await barkeep('backfill', '--from', '2024-01-01');
    const starts = await repeat(rounds, async () => {
      await up.stop();
      return seconds(async () => {
        up = await startService('up', env);
      });
    });
    const reads = await repeat(READS, () =>
      seconds(async () => {
        const { stdout } = await barkeep('bars', 'AAPL', '--from', '2024-01-01', '--to', '2024-12-31');
        assert.equal(stdout.match(/^AAPL/gm).length, 252);
      }),
    );
    console.log('Commands, with 100 symbols stored');
    judge('A warm up, until ready', spread(starts), 'under 6 s', median(starts) < 6);
    judge('bars, a year of one symbol', `${median(reads).toFixed(2)} s`, 'under 0.5 s', median(reads) < 0.5);
  } finally {
    await Promise.all([up.stop(), sandbox.close()]);
    await rm(home, { recursive: true });
  }
}
