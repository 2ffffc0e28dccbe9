import { existsSync } from 'node:fs';
import { chmod, cp, readdir, readFile, rm, symlink } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { makeFolder, PASSABLE } from '../files.js';
import { isRoot, SYSTEM_HOME } from '../home.js';
import type { Program } from '../protocol.js';
import { fillCache } from './cache.js';
import { PLATFORM } from './wheel.js';

const PACKAGE = `@embedded-postgres/${PLATFORM}`;

/** A link at `target` to the library `source`, both relative to the package. */
interface Link {
  source: string;
  target: string;
}

/**
 * The Postgres that came with `npm install`, or a copy where that cannot run as it is: without its install
 * script it lacks its library links, and root's installation may be closed to the user that it runs as.
 */
export async function findPostgres(cache: string): Promise<Program> {
  let root = packageFolder();
  const { version } = await readJson<{ version: string }>(join(root, 'package.json'));
  const links = await readJson<Link[]>(join(root, 'native', 'pg-symlinks.json'));
  if (isRoot() || !links.every(({ target }) => existsSync(join(root, target)))) {
    const folder = isRoot() ? makeFolder(join(SYSTEM_HOME, 'programs'), PASSABLE) : cache;
    const copy = join(folder, `postgres-${version}-${PLATFORM}`);
    if (!existsSync(copy))
      await fillCache(copy, (scratch) => copyPackage(root, join(scratch, 'copy'), links));
    root = copy;
  }
  const path = join(root, 'native', 'bin', 'postgres');
  return { path, title: `Postgres ${version.split('.', 2).join('.')}`, origin: `npm (${path})` };
}

function packageFolder(): string {
  try {
    // Through its parent, as a strict installer hides a dependency's own dependencies from us.
    const parent = createRequire(import.meta.url).resolve('embedded-postgres');
    return dirname(dirname(createRequire(parent).resolve(PACKAGE)));
  } catch (cause) {
    throw new Error(
      `Found no Postgres server to run: ${PACKAGE} is not installed. Reinstall Barkeep with optional dependencies, or set DATABASE_URL.`,
      { cause },
    );
  }
}

async function copyPackage(from: string, to: string, links: Link[]): Promise<string> {
  await cp(join(from, 'native'), join(to, 'native'), { recursive: true, verbatimSymlinks: true });
  for (const { source, target } of links) {
    await rm(join(to, target), { force: true });
    await symlink(relative(dirname(target), source), join(to, target));
  }
  // The originals may have been installed under a strict umask.
  for (const path of ['.', ...(await readdir(to, { recursive: true }))]) await chmod(join(to, path), 0o755);
  return to;
}

async function readJson<T>(path: string): Promise<T> {
  return JSON.parse(await readFile(path, 'utf8'));
}
