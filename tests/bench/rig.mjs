// Real Postgres, Redis and Temporal in a throwaway home, with a fresh database for each measurement.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { chmod, mkdtemp, rm } from 'node:fs/promises';
import { Agent, get } from 'node:http';
import { cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { Client, Connection } from '@temporalio/client';
import pg from 'pg';
import { leaseServices } from '../../dist/src/runtime/embedded/index.js';
import { findHttpUrl } from '../../dist/src/runtime/http-address.js';
import { seconds } from './report.mjs';

export const CLI = fileURLToPath(new URL('../../dist/bundle/cli/main.js', import.meta.url));

const READY = /The worker is ready|The stream is connected|HTTP is ready|Barkeep is up/;

const agent = new Agent({ keepAlive: true });

/** Times a GET to its last byte, over a connection that is kept alive. */
export async function timedGet(url, countBars = (body) => JSON.parse(body).bars.length) {
  let body;
  const took = await seconds(async () => {
    body = await buffer(await new Promise((done, fail) => get(url, { agent }, done).on('error', fail)));
  });
  return { took, bars: countBars(body) };
}

export async function newHome() {
  const home = await mkdtemp(join(tmpdir(), 'barkeep-bench-'));
  await chmod(home, 0o755);
  return home;
}

/** Runs a command of Barkeep's that does not end by itself, and resolves once it is ready. */
export async function startService(command, env) {
  const child = spawn(process.execPath, [CLI, command], { cwd: env.BARKEEP_HOME, env });
  let log = '';
  await new Promise((ready, fail) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        log += chunk;
        if (READY.test(log)) ready();
      });
    }
    child.on('exit', () => fail(new Error(`The ${command} ended:\n${log}`)));
  });
  return {
    pid: child.pid,
    async stop() {
      child.kill('SIGINT');
      await once(child, 'exit');
    },
  };
}

/** The settings of a Barkeep that does only what it is told to, with quota to spare. */
export const quietEnv = (home) => ({
  PATH: process.env.PATH,
  BARKEEP_HOME: home,
  BARKEEP_PORT: '0',
  BARKEEP_SCHEDULES: 'false',
  ENABLE_HISTORICAL_BACKFILL: 'false',
  YAHOO_ENABLED: 'false',
  POLYGON_HISTORY_YEARS: '30',
  POLYGON_RATE_LIMIT_PER_MINUTE: '100000',
});

export async function startRig() {
  const home = await newHome();
  const services = ['postgres', 'redis', 'temporal'];
  const { endpoints, release } = await leaseServices({ home, services, notify: () => undefined });
  const admin = new pg.Client(endpoints.postgres.url);
  await admin.connect();
  const connection = await Connection.connect({ address: endpoints.temporal.address });
  const { workflow } = new Client({ connection });
  const { rows } = await admin.query(
    `select current_setting('server_version') as version,
            current_setting('fsync') = 'on' and current_setting('synchronous_commit') = 'on' as durable`,
  );
  if (!rows[0].durable) throw new Error('Postgres must run with durability on.');
  let count = 0;

  const start = (type, input) =>
    workflow.start(type, { workflowId: `bench-${++count}`, taskQueue: 'barkeep', args: [input] });

  return {
    machine: `${cpus().length} x ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}, Postgres ${rows[0].version}`,
    home,
    workflow,
    start,
    run: async (type, input) => (await start(type, input)).result(),
    httpUrl: () => findHttpUrl(home),

    /** Lends an empty database. With `env`, Barkeep's `commands` run on it meanwhile. */
    async withDatabase(env, use, commands = ['worker']) {
      const url = new URL(endpoints.postgres.url);
      const name = `bench_${++count}`;
      url.pathname = name;
      await admin.query(`create database ${name}`);
      const client = new pg.Client(url.href);
      await client.connect();
      const settings = { ...quietEnv(home), DATABASE_URL: url.href, BARKEEP_REDIS_PREFIX: name, ...env };
      const running = await Promise.all((env ? commands : []).map((each) => startService(each, settings)));
      // So that no measurement pays for flushing the one before.
      await admin.query('checkpoint');
      try {
        return await use(client, url.href, running);
      } finally {
        await Promise.all(running.map((each) => each.stop()));
        await client.end();
        await admin.query(`drop database ${name} with (force)`);
      }
    },

    /** Lends a worker on a database that has none. */
    async withWorker(url, use, env = {}) {
      const worker = await startService('worker', {
        ...quietEnv(home),
        DATABASE_URL: url,
        BARKEEP_REDIS_PREFIX: `bench_${++count}`,
        ...env,
      });
      return use(worker).finally(() => worker.stop());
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

/** From Linux's account of a process: `VmRSS` is resident now, and `VmHWM` the most that ever was. */
export const megabytes = (pid, field) =>
  new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024;
