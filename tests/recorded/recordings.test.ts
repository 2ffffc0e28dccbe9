import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startSandbox } from '../../src/sandbox/index.js';
import { cli, externalServers } from '../e2e/harness.js';
import { scratchFolder } from '../support/scratch.js';
import { withStatus } from '../verify/harness.js';
import { dataPath } from './data.js';
import { replayRecording } from './replay-recording.js';

const RECORDINGS = dataPath('recordings');
const FOLDERS = existsSync(RECORDINGS)
  ? readdirSync(RECORDINGS, { withFileTypes: true }).flatMap((entry) =>
      entry.isDirectory() ? entry.name : [],
    )
  : [];

test('what `doctor --record` saves replays with the providers gone, faults and all', async () => {
  const { env } = await externalServers();
  const sandbox = await startSandbox({ flatFiles: true, extraSymbols: 0 });
  sandbox.inject({
    provider: 'alpaca',
    kind: 'status',
    status: 429,
    headers: { 'retry-after': '0' },
    times: 1,
  });
  sandbox.inject({ path: /v1\/splits/, kind: 'empty' });
  const folder = join(scratchFolder(), 'report');
  const { code } = await cli({ ...env, ...sandbox.env }, 'doctor', '--record', folder).finally(sandbox.close);
  expect(code).toBe(1);

  const { recorded, replayed } = await replayRecording(folder);
  expect(replayed).toEqual(recorded);
  expect(withStatus(replayed, 'failed')).toEqual(['polygon: split']);
  expect(withStatus(replayed, 'ok')).toContain('polygon: flat file');

  const saved = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
  const secrets = Object.entries(sandbox.env).filter(([name]) => name.includes('KEY'));
  expect(secrets).toHaveLength(5);
  for (const [name, secret] of secrets) expect(saved.join().includes(secret), name).toBe(false);
});

test.each(FOLDERS)('the recording %s gives the statuses that its recording.json lists', async (name) => {
  const { recorded, replayed } = await replayRecording(join(RECORDINGS, name));
  for (const { check, status } of recorded) {
    const found = replayed.find((each) => each.check === check);
    expect.soft(found?.status, `${check}: ${found?.detail}`).toBe(status);
  }
});
