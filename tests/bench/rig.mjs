// Real Postgres, Redis and Temporal in a throwaway home, with a fresh database for each measurement.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmod, mkdtemp, rm } from 'node:fs/promises';
import { cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Client, Connection } from '@temporalio/client';
import pg from 'pg';
import { leaseServices } from '../../dist/src/runtime/embedded/index.js';
import { findHttpUrl } from '../../dist/src/runtime/http-address.js';

const CLI = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

export async function seconds(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

export async function startRig() {
  const home = await mkdtemp(join(tmpdir(), 'barkeep-bench-'));
  await chmod(home, 0o755);
  const services = ['postgres', 'redis', 'temporal'];
  const { endpoints, release } = await leaseServices({ home, services, notify: () => undefined });
  const admin = new pg.Client(endpoints.postgres.url);
  await admin.connect();
  const connection = await Connection.connect({ address: endpoints.temporal.address });
  const { workflow } = new Client({ connection });
  const { server_version: postgres } = (await admin.query('show server_version')).rows[0];
  let count = 0;

  async function startService(url, env, command) {
    const child = spawn(process.execPath, [CLI, command], {
      cwd: home,
      stdio: ['ignore', 'inherit', 'pipe'],
      env: {
        PATH: process.env.PATH,
        BARKEEP_HOME: home,
        DATABASE_URL: url,
        BARKEEP_SCHEDULES: 'false',
        ENABLE_HISTORICAL_BACKFILL: 'false',
        YAHOO_ENABLED: 'false',
        POLYGON_HISTORY_YEARS: '30',
        POLYGON_RATE_LIMIT_PER_MINUTE: '100000',
        ...env,
      },
    });
    let log = '';
    await new Promise((ready, fail) => {
      child.stderr.on('data', (chunk) => {
        log += chunk;
        if (/The worker is ready|The stream is connected|HTTP is ready/.test(log)) ready();
      });
      child.on('exit', () => fail(new Error(`The ${command} ended:\n${log}`)));
    });
    return async () => {
      child.kill('SIGINT');
      await once(child, 'exit');
    };
  }

  return {
    machine: `${cpus().length} x ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}, Postgres ${postgres}`,

    httpUrl: () => findHttpUrl(home),

    /** Lends an empty database, and runs `command` on it if `env` is given. */
    async withDatabase(env, use, command = 'worker') {
      const url = new URL(endpoints.postgres.url);
      const name = `bench_${++count}`;
      url.pathname = name;
      await admin.query(`create database ${name}`);
      const client = new pg.Client(url.href);
      await client.connect();
      const stop = env && (await startService(url.href, env, command));
      // So that no measurement pays for flushing the one before.
      await admin.query('checkpoint');
      try {
        return await use(client, url.href);
      } finally {
        await stop?.();
        await client.end();
        await admin.query(`drop database ${name} with (force)`);
      }
    },

    async run(type, input) {
      const handle = await workflow.start(type, {
        workflowId: `bench-${++count}`,
        taskQueue: 'barkeep',
        args: [input],
      });
      return handle.result();
    },

    async stop() {
      await Promise.all([admin.end(), connection.close()]);
      await release();
      await rm(home, { recursive: true });
    },
  };
}

/** Tables, indexes and all other forks of a schema. */
export async function bytesIn(client, schema) {
  const { rows } = await client.query(
    `select sum(pg_total_relation_size(oid))::float8 as bytes from pg_class
     where relnamespace = $1::regnamespace and relkind = 'r'`,
    [schema],
  );
  return rows[0].bytes;
}
