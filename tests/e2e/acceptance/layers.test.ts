import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { newHome, PACKAGE_ROOT } from '../../runtime/embedded/harness.js';
import { launch } from '../harness.js';

test('the import rules refuse what they are meant to', async () => {
  const folder = await newHome();
  const imports = {
    'src/store/a.js': '../ingest/b.js',
    'src/ingest/b.js': '../store/a.js',
    'src/market/c.js': 'node:fs',
    'src/query/d.js': 'kysely',
    'workflows/e.js': '../src/store/a.js',
  };
  for (const [file, target] of Object.entries(imports)) {
    const path = join(folder, 'dist', file);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `import '${target}';`);
  }
  const args = ['--config', join(PACKAGE_ROOT, '.dependency-cruiser.mjs'), 'dist'];
  const { code, stdout } = await launch(
    join(PACKAGE_ROOT, 'node_modules/.bin/depcruise'),
    args,
    {},
    { cwd: folder },
  ).exited;

  expect(code).not.toBe(0);
  for (const rule of [
    'imports-point-down',
    'no-cycles',
    'pure-stays-pure',
    'sql-stays-in-store',
    'workflows-are-pure',
  ]) {
    expect(stdout).toContain(`error ${rule}`);
  }
});
