import { fileURLToPath } from 'node:url';

// Compiled or bundled, this code lies two folders below dist/. Run from source, it still uses the built files.
const DIST = new URL(import.meta.url.endsWith('.ts') ? '../../dist/' : '../../', import.meta.url);

/** The path of a file that the build has made. */
export function builtPath(path: string): string {
  return fileURLToPath(new URL(path, DIST));
}
