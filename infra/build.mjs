// Compiles the source into dist/ and bundles the dashboard and the workflows, which would cost every worker seconds.
// Files are replaced one at a time, so that a Barkeep or a test that is running never finds one missing.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { buildWeb } from './build-web.mjs';

const BUNDLE = 'workflow-bundle.js';
const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const stage = mkdtempSync(join(root, '.build-'));

const scriptsIn = (folder) =>
  readdirSync(folder, { recursive: true }).filter((file) => /\.(js|d\.ts)$/.test(file));

function publish(file) {
  mkdirSync(dirname(join(dist, file)), { recursive: true });
  renameSync(join(stage, file), join(dist, file));
}

try {
  execFileSync(
    process.execPath,
    [join(root, 'node_modules/typescript/bin/tsc'), '-p', root, '--outDir', stage],
    {
      stdio: ['ignore', 2, 2],
    },
  );
  chmodSync(join(stage, 'src/cli/main.js'), 0o755);
  const compiled = scriptsIn(stage);
  const web = (await buildWeb(root, join(stage, 'web'))).map((file) => join('web', file));
  const built = [...compiled, ...web];
  built.forEach(publish);

  const { code } = await bundleWorkflowCode({
    workflowsPath: join(dist, 'workflows/index.js'),
    logger: new DefaultLogger('ERROR'),
  });
  writeFileSync(join(stage, BUNDLE), code);
  publish(BUNDLE);

  for (const file of scriptsIn(dist)) if (file !== BUNDLE && !built.includes(file)) rmSync(join(dist, file));
} finally {
  rmSync(stage, { recursive: true, force: true });
}
