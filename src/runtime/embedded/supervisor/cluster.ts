import { execFile, spawnSync } from 'node:child_process';
import { chownSync, existsSync, lstatSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { readdir, rename, rm, symlink } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { makeFolder, PASSABLE, PRIVATE, passwordIn, randomId, readText, writePrivate } from '../files.js';
import { isRoot, SYSTEM_HOME } from '../home.js';
import type { Notify, Program } from '../protocol.js';
import type { Account } from './recipe.js';

export const SUPERUSER = 'barkeep';

/** These go into postgresql.conf, where the user can change them. */
const TUNING = {
  timezone: 'UTC',
  log_timezone: 'UTC',
  shared_buffers: '256MB',
  work_mem: '32MB',
  maintenance_work_mem: '256MB',
  max_wal_size: '4GB',
  // A query over many partitions locks each one and its indexes.
  max_locks_per_transaction: '256',
  // Ends the query of a killed client. Left running, it would hold its locks and block a restart after a crash.
  client_connection_check_interval: '1s',
  random_page_cost: '1.1',
  // Compiling a query over many partitions costs more than it saves.
  jit: 'off',
  // Containers have 64 MB of /dev/shm, too little for the default's parallel queries.
  dynamic_shared_memory_type: process.platform === 'linux' ? 'sysv' : 'posix',
};

interface Cluster {
  data: string;
  password: string;
  /** Whom to run Postgres as, when we are root, as whom it refuses to run. */
  account: Account | undefined;
}

/** Finds the home's Postgres cluster, creating it on first use. */
export async function openCluster(home: string, program: Program, notify: Notify): Promise<Cluster> {
  const entry = join(home, 'postgres');
  const account = isRoot() ? accountFor(join(entry, 'data')) : undefined;
  if (!lstatSync(entry, { throwIfNoEntry: false })) await createFolder(entry, account, notify);
  if (!existsSync(entry)) {
    throw new Error(
      `The Postgres data in ${readlinkSync(entry)} is gone. Restore it, or delete the link ${entry} to start with an empty database.`,
    );
  }
  const folder = realpathSync(entry);
  for (const path of [folder, dirname(program.path)]) {
    if (account && !canEnter(account, path)) {
      throw new Error(
        `Postgres cannot run as root, and its user (uid ${account.uid}) cannot reach ${path}. Let that user through the folders above it (chmod o+x), or run Barkeep as an ordinary user.`,
      );
    }
  }
  const data = join(folder, 'data');
  const passwordFile = join(folder, 'password');
  if (existsSync(data) && !readText(passwordFile)) {
    throw new Error(`The password of the Postgres data in ${data} is gone. Restore ${passwordFile}.`);
  }
  const cluster = { data, password: passwordIn(passwordFile), account };
  if (!existsSync(data)) await initialise(cluster, program);
  return cluster;
}

async function createFolder(entry: string, account: Account | undefined, notify: Notify): Promise<void> {
  const home = dirname(entry);
  if (!account || canEnter(account, home)) {
    makeFolder(entry, account ? PASSABLE : PRIVATE);
    return;
  }
  // Only the link knows the random name, so a home that is deleted and made again starts afresh.
  const elsewhere = makeFolder(join(SYSTEM_HOME, 'clusters', `${basename(home)}-${randomId(6)}`), PASSABLE);
  await symlink(elsewhere, entry);
  notify(
    'warn',
    `Postgres cannot run as root and ${home} is closed to other users, so the database is kept in ${elsewhere}, linked from ${entry}.`,
  );
}

/** Builds the cluster beside its final place, so that an interrupted attempt is never taken for one. */
async function initialise({ data, password, account }: Cluster, program: Program): Promise<void> {
  const folder = dirname(data);
  for (const name of await readdir(folder)) {
    if (name.startsWith('draft-')) await rm(join(folder, name), { recursive: true, maxRetries: 10 });
  }
  const draft = makeFolder(join(folder, `draft-${randomId(4)}`), PRIVATE);
  const passwordFile = join(draft, 'password');
  writePrivate(passwordFile, password);
  if (account) for (const path of [passwordFile, draft]) chownSync(path, account.uid, account.gid);
  const args = [
    `--pgdata=${join(draft, 'data')}`,
    `--username=${SUPERUSER}`,
    `--pwfile=${passwordFile}`,
    '--auth=scram-sha-256',
    '--encoding=UTF8',
    // The built-in locale sorts alike on every system, so an upgrade of libc cannot corrupt an index.
    '--locale=C',
    '--locale-provider=builtin',
    '--builtin-locale=C.UTF-8',
    ...Object.entries(TUNING).map(([name, value]) => `--set=${name}=${value}`),
  ];
  await promisify(execFile)(join(dirname(program.path), 'initdb'), args, { ...account });
  await rename(join(draft, 'data'), data);
  await rm(draft, { recursive: true });
}

function accountFor(data: string): Account {
  const owner = statSync(data, { throwIfNoEntry: false });
  if (owner && owner.uid !== 0) return { uid: owner.uid, gid: owner.gid };
  for (const user of ['postgres', 'nobody']) {
    const [uid, gid] = ['-u', '-g'].map((flag) => Number(spawnSync('/usr/bin/id', [flag, user]).stdout));
    if (uid && gid) return { uid, gid };
  }
  throw new Error(
    'Postgres cannot run as root, and this system has no user "postgres" or "nobody". Run Barkeep as an ordinary user, or set DATABASE_URL.',
  );
}

function canEnter(account: Account, folder: string): boolean {
  return spawnSync('/bin/sh', ['-c', 'cd "$0"', folder], account).status === 0;
}
