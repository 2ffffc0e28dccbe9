import { chmod, mkdtemp, readlink, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connectToOwner } from '../../../src/runtime/embedded/lock.js';

const SHUTDOWN_TIMEOUT_MS = 30_000;

export interface TempHome {
  path: string;
  /** Waits for the home's services to stop, then deletes it. Release its leases first. */
  remove(): Promise<void>;
}

export async function tempHome(): Promise<TempHome> {
  const path = await realpath(await mkdtemp(join(tmpdir(), 'barkeep-test-')));
  // Under root, this lets Postgres keep its data inside the home.
  await chmod(path, 0o711);
  return {
    path,
    remove: async () => {
      await removeHome(join(path, 'sandbox'));
      await removeHome(path);
    },
  };
}

async function removeHome(home: string): Promise<void> {
  const deadline = Date.now() + SHUTDOWN_TIMEOUT_MS;
  while ((await connectToOwner(home))?.destroy()) {
    if (Date.now() > deadline) throw new Error(`The services of ${home} are still leased.`);
    await sleep(50);
  }
  const cluster = await readlink(join(home, 'postgres')).catch(() => undefined);
  if (cluster) await rm(cluster, { recursive: true, force: true });
  await rm(home, { recursive: true, force: true });
}
