// Lints, type-checks or tests the Python client, in a virtual environment that it makes from the lock file.
import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const client = join(root, 'clients/python');
const venv = join(client, '.venv');
const python = join(venv, 'bin/python');
const [lock, installed] = [join(client, 'requirements-dev.txt'), join(venv, 'installed.txt')];

// The tests of the server have some Python too.
const all = ['--config', 'pyproject.toml', '.', join(root, 'tests')];
const TASKS = {
  lint: [
    ['ruff', 'check', ...all],
    ['ruff', 'format', '--check', ...all],
  ],
  typecheck: [['mypy']],
  test: [['pytest', ...process.argv.slice(3)]],
};

/** Returns the path of its Python. */
function pythonWithClient() {
  if (existsSync(installed) && readFileSync(installed).equals(readFileSync(lock))) return python;
  console.error('Installing the Python packages...');
  const stdio = ['ignore', 2, 2];
  execFileSync('python3', ['-m', 'venv', '--clear', venv], { stdio });
  execFileSync(python, ['-m', 'pip', 'install', '--quiet', '--requirement', lock, '--editable', client], {
    stdio,
  });
  copyFileSync(lock, installed);
  return python;
}

const task = process.argv[2];
if (!Object.hasOwn(TASKS, task)) {
  console.error(`Usage: node infra/python.mjs ${Object.keys(TASKS).join('|')}`);
  process.exit(2);
}
for (const command of TASKS[task]) {
  const { status } = spawnSync(pythonWithClient(), ['-m', ...command], { cwd: client, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}
