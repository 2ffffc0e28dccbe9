import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll } from 'vitest';

const run = promisify(execFile);

/** A Python with the packages, and a folder to work in, for the length of a test file. */
export function throwawayPython(packages: readonly string[]) {
  const folder = mkdtempSync(join(tmpdir(), 'barkeep-peers-'));
  const python = process.env.BARKEEP_PEERS_PYTHON ?? join(folder, 'bin/python');
  beforeAll(async () => {
    if (process.env.BARKEEP_PEERS_PYTHON) return;
    await run('python3', ['-m', 'venv', folder]);
    await run(python, ['-m', 'pip', 'install', '--quiet', ...packages]);
  }, 1_800_000);
  afterAll(() => rmSync(folder, { recursive: true }));
  return { python, folder };
}
