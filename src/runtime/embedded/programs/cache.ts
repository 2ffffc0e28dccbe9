import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';

const DRAFT = '.draft-';
const ABANDONED_AFTER_MS = 24 * 60 * 60 * 1000;

/**
 * Puts the file or folder that `build` makes at `target`, all at once, so that processes that race to fill a
 * cache, or die doing it, never leave half an entry. `build` gets a scratch folder and returns a path in it.
 */
export async function fillCache(target: string, build: (scratch: string) => Promise<string>): Promise<void> {
  const folder = dirname(target);
  await mkdir(folder, { recursive: true });
  await removeAbandonedDrafts(folder);
  const scratch = await mkdtemp(join(folder, DRAFT));
  try {
    await rename(await build(scratch), target);
  } catch (error) {
    if (!existsSync(target)) throw error;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

async function removeAbandonedDrafts(folder: string): Promise<void> {
  for (const name of await readdir(folder)) {
    if (!name.startsWith(DRAFT)) continue;
    const draft = await stat(join(folder, name)).catch(() => undefined);
    if (draft && Date.now() - draft.mtimeMs > ABANDONED_AFTER_MS) {
      await rm(join(folder, name), { recursive: true, force: true });
    }
  }
}
