import { rmSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { readText } from '../files.js';
import { commandLineOf } from '../processes.js';
import { openCluster, SUPERUSER } from './cluster.js';
import { LOOPBACK } from './ports.js';
import type { Context, Launch, Recipe } from './recipe.js';

const DATABASE = 'barkeep';

export const postgres: Recipe<'postgres'> = {
  name: 'postgres',
  preferredPorts: { postgres: 15432 },
  // SIGINT is the "fast" shutdown: it ends open sessions and writes a checkpoint.
  shutdown: { signal: 'SIGINT', graceMs: 60_000 },

  async prepare({ home, program, ports, notify }: Context<'postgres'>): Promise<Launch> {
    const { data, password, account } = await openCluster(home, program, notify);
    removeStalePidFile(data);
    const server = `postgres://${SUPERUSER}:${password}@${LOOPBACK}:${ports.postgres}`;
    const settings = {
      listen_addresses: LOOPBACK,
      port: ports.postgres,
      unix_socket_directories: '',
      // We read the log to learn that the server is ready.
      lc_messages: 'C',
      logging_collector: 'off',
    };
    return {
      args: ['-D', data, ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`)],
      account,
      readyLine: /database system is ready to accept connections/,
      endpoints: { postgres: { url: `${server}/${DATABASE}` } },
      afterReady: () => ensureDatabase(`${server}/postgres`),
      // The sessions of a killed server take a moment to notice and leave.
      recover: (output) => /shared memory block .* is still in use/.test(output),
    };
  },
};

/** Postgres refuses to start while any process of its user has the id in this file, even an unrelated one. */
function removeStalePidFile(data: string): void {
  const path = join(data, 'postmaster.pid');
  const pid = Number.parseInt(readText(path) ?? '', 10);
  if (pid > 0 && commandLineOf(pid).includes(` -D ${data}`)) {
    throw new Error(
      `The Postgres data in ${data} is in use by process ${pid}, which this home did not start. Stop that server first.`,
    );
  }
  rmSync(path, { force: true });
}

async function ensureDatabase(adminUrl: string): Promise<void> {
  const client = new pg.Client(adminUrl);
  // The pending query fails with the same error.
  client.on('error', () => {});
  await client.connect();
  try {
    const { rowCount } = await client.query('select from pg_database where datname = $1', [DATABASE]);
    if (rowCount === 0) await client.query(`create database ${DATABASE}`);
  } finally {
    await client.end();
  }
}
