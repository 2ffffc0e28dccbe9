// Bundles the dashboard. Its libraries are development dependencies, so their licences travel with the bundle.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

/** Returns the names of the files that it wrote into `outdir`. */
export async function buildWeb(root, outdir) {
  await build({
    absWorkingDir: join(root, 'src/web'),
    entryPoints: ['main.tsx', 'style.css', 'index.html', 'icon.svg'],
    loader: { '.html': 'copy', '.svg': 'copy' },
    outdir,
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
    logLevel: 'warning',
  });
  const licences = ['preact', 'lightweight-charts'].map(
    (name) => `${name}\n\n${readFileSync(join(root, 'node_modules', name, 'LICENSE'), 'utf8')}`,
  );
  writeFileSync(join(outdir, 'LICENSES.txt'), licences.join('\n\n'));
  return readdirSync(outdir);
}
