// No file system replaces several files at once. So all are written and synced first, with a journal, and the
// renames then follow without a pause. The manifest is away meanwhile: one that is there is always true.
import { existsSync, mkdirSync, readFileSync, renameSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Destination } from './destination.js';
import type { Manifest } from './manifest.js';

const JOURNAL = 'journal';
const MANIFEST = 'manifest';

interface Swap {
  /** From a name in the staging folder to a path under the root. */
  readonly moves: readonly { readonly draft: string; readonly path: string }[];
  readonly stale: readonly string[];
}

/** From here on the swap will happen, in this process or in the next export to the same place. */
export function recordSwap({ root, staging }: Destination, swap: Swap, manifest: Manifest): void {
  // First, as this can fail, while the last export still stands.
  for (const { path } of swap.moves) mkdirSync(dirname(join(root, path)), { recursive: true });
  writeFileSync(join(staging, MANIFEST), `${JSON.stringify(manifest, null, 2)}\n`, { flush: true });
  writeFileSync(join(staging, `${JOURNAL}-draft`), JSON.stringify(swap), { flush: true });
  renameSync(join(staging, `${JOURNAL}-draft`), join(staging, JOURNAL));
}

/** Carries out what is left of a recorded swap, if there is one, and clears the staging folder. */
export function finishSwap({ root, staging, manifest }: Destination): void {
  if (existsSync(join(staging, JOURNAL)) && existsSync(join(staging, MANIFEST))) {
    const { moves, stale }: Swap = JSON.parse(readFileSync(join(staging, JOURNAL), 'utf8'));
    const pending = moves.filter(({ draft }) => existsSync(join(staging, draft)));
    rmSync(manifest, { force: true });
    // Old files go before new ones come, so that prices from before and after a split are never side by side.
    for (const path of [...stale, ...pending.slice(1).map((move) => move.path)])
      rmSync(join(root, path), { force: true });
    for (const { draft, path } of pending) renameSync(join(staging, draft), join(root, path));
    for (const path of stale) removeEmptyFolders(root, dirname(path));
    renameSync(join(staging, MANIFEST), manifest);
  }
  rmSync(staging, { recursive: true, force: true });
}

function removeEmptyFolders(root: string, deepest: string): void {
  try {
    for (let folder = deepest; folder !== '.'; folder = dirname(folder)) rmdirSync(join(root, folder));
  } catch {
    // It holds other files, which stay.
  }
}
