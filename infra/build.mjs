// Compiles the source into dist/ and bundles the workflows, which would cost every worker seconds at start.
// Files are replaced one at a time, so that a Barkeep or a test that is running never finds one missing.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';

const BUNDLE = 'workflow-bundle.js';
const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const stage = mkdtempSync(join(root, '.build-'));

const scriptsIn = (folder) => readdirSync(folder, { recursive: true }).filter((file) => file.endsWith('.js'));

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
  compiled.forEach(publish);

  const { code } = await bundleWorkflowCode({
    workflowsPath: join(dist, 'workflows/index.js'),
    logger: new DefaultLogger('ERROR'),
  });
  writeFileSync(join(stage, BUNDLE), code);
  publish(BUNDLE);

  for (const file of scriptsIn(dist))
    if (file !== BUNDLE && !compiled.includes(file)) rmSync(join(dist, file));
} finally {
  rmSync(stage, { recursive: true, force: true });
}
