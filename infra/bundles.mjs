// Each returns the names of the files that it wrote into `outdir`.
import { chmodSync, copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

/** The licences of the libraries inside a bundle travel with it. */
function finish(root, outdir, libraries) {
  const licences = libraries.map(
    (name) => `${name}\n\n${readFileSync(join(root, 'node_modules', name, 'LICENSE'), 'utf8')}`,
  );
  writeFileSync(join(outdir, 'LICENSES.txt'), licences.join('\n\n'));
  return readdirSync(outdir);
}

export async function bundleDashboard(root, outdir) {
  await build({
    absWorkingDir: join(root, 'src/web'),
    entryPoints: ['main.tsx', 'style.css', 'index.html', 'icon.svg', 'reference.ts', 'reference.html'],
    loader: { '.html': 'copy', '.svg': 'copy' },
    outdir,
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
    logLevel: 'warning',
  });
  for (const file of ['swagger-ui-bundle.js', 'swagger-ui-bundle.js.LICENSE.txt', 'swagger-ui.css'])
    copyFileSync(join(root, 'node_modules/swagger-ui-dist', file), join(outdir, file));
  return finish(root, outdir, ['preact', 'lightweight-charts', 'swagger-ui-dist']);
}

/** Finding and loading 500 small modules was half of a command's time, and most are in these libraries. */
const IN_COMMAND = ['kysely', 'zod'];

export async function bundleCommand(root, outdir) {
  const { dependencies, devDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  await build({
    absWorkingDir: root,
    entryPoints: ['src/cli/main.ts'],
    external: Object.keys({ ...dependencies, ...devDependencies }).filter(
      (name) => !IN_COMMAND.includes(name),
    ),
    outdir,
    bundle: true,
    splitting: true,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    logLevel: 'warning',
  });
  chmodSync(join(outdir, 'main.js'), 0o755);
  return finish(root, outdir, IN_COMMAND);
}
