// Compiles the source into dist/ and bundles the command, the dashboard and the workflows.
// Files are replaced one at a time, so that a Barkeep or a test that is running never finds one missing.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { bundleCommand, bundleDashboard } from './bundles.mjs';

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

  const bundled = async (folder, bundle) =>
    (await bundle(root, join(stage, folder))).map((file) => join(folder, file));
  const built = [
    ...scriptsIn(stage),
    ...(await bundled('web', bundleDashboard)),
    ...(await bundled('bundle/cli', bundleCommand)),
  ];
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
