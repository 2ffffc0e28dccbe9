import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { expect, inject, test } from 'vitest';
import { type Endpoints, runningServices } from '../../../src/runtime/embedded/index.js';
import {
  ALL,
  endpointsOf,
  familyOf,
  lease,
  liveProcesses,
  newHome,
  PATIENTLY,
  pressCtrlC,
  redisCall,
  SLOW,
  serverPid,
  spawnHolder,
  sql,
  supervisorsOf,
  survivors,
} from './harness.js';

async function withTemporal<T>({ temporal }: Endpoints, use: (client: Client) => Promise<T>): Promise<T> {
  const connection = await Connection.connect({ address: String(temporal?.address) });
  try {
    return await use(new Client({ connection }));
  } finally {
    await connection.close();
  }
}

async function leaveWork(endpoints: Endpoints): Promise<void> {
  await sql(endpoints, "create table notes as select 'kept' as note");
  await withTemporal(endpoints, ({ workflow }) =>
    workflow.start('idle', { taskQueue: 'nobody', workflowId: 'open' }),
  );
}

async function expectWorkKept(endpoints: Endpoints): Promise<void> {
  const run = await withTemporal(endpoints, ({ workflow }) => workflow.getHandle('open').describe());
  expect(run.status.name).toBe('RUNNING');
  expect(await sql(endpoints, 'table notes')).toEqual([{ note: 'kept' }]);
  expect(await redisCall(endpoints, 'ping')).toBe('PONG');
}

function withoutPassword(endpoint: { url: string } | undefined): { url: string } {
  return { url: String(endpoint?.url).replace(/:\w+@/, ':wrong@') };
}

test('Postgres has its database, in UTF-8 and UTC, with durability on', async () => {
  const settings = ['server_encoding', 'timezone', 'fsync', 'synchronous_commit', 'jit', 'listen_addresses'];
  const columns = settings.map((name) => `current_setting('${name}') as ${name}`);
  expect(await sql(inject('services'), `select current_database(), ${columns.join()}`)).toEqual([
    {
      current_database: 'barkeep',
      server_encoding: 'UTF8',
      timezone: 'UTC',
      fsync: 'on',
      synchronous_commit: 'on',
      jit: 'off',
      listen_addresses: '127.0.0.1',
    },
  ]);
});

test('Postgres and Redis need their passwords, which are on no command line', async () => {
  const { postgres, redis } = inject('services');
  await expect(sql({ postgres: withoutPassword(postgres) }, 'select')).rejects.toThrow(/password/);
  await expect(redisCall({ redis: withoutPassword(redis) }, 'ping')).rejects.toThrow(/WRONGPASS/);
  const commands = liveProcesses()
    .map(({ command }) => command)
    .join('\n');
  for (const { url } of [postgres, redis]) expect(commands).not.toContain(new URL(url).password);
});

test('the Temporal UI answers', async () => {
  const response = await fetch(`${inject('services').temporal.ui}/api/v1/namespaces/default`);
  expect(await response.json()).toMatchObject({ namespaceInfo: { name: 'default' } });
});

test(
  'Ctrl-C leaves no process behind, and work survives it and the death of every server',
  SLOW,
  async () => {
    const home = await newHome();
    const holder = spawnHolder(home, ALL);
    await leaveWork(await endpointsOf(holder));
    const family = familyOf(home);
    expect(family.length).toBeGreaterThan(4);
    for (const file of ['postgres/password', 'redis/password', 'redis/redis.conf']) {
      expect(statSync(join(home, file)).mode & 0o777).toBe(0o600);
    }

    expect(await pressCtrlC(holder)).toBe(0);
    expect(survivors(family)).toEqual([]);
    expect(readFileSync(join(home, 'logs/postgres.log'), 'utf8')).toMatch(/database system is shut down\n$/);

    const first = await lease(home, ['postgres']);
    expect(Object.keys(await runningServices(home))).toEqual(['postgres']);
    const { endpoints, notices } = await lease(home, ALL);
    expect(endpoints.postgres).toEqual(first.endpoints.postgres);
    await expectWorkKept(endpoints);

    for (const service of ALL) process.kill(serverPid(home, service), 'SIGKILL');
    await expect
      .poll(() => notices.filter((notice) => /^warn: .* has died/.test(notice)), PATIENTLY)
      .toHaveLength(3);
    await expect.poll(() => runningServices(home), PATIENTLY).toEqual(endpoints);
    await expectWorkKept(endpoints);
  },
);

test(
  'after the holder and the supervisor are killed, the next lease replaces the orphans',
  SLOW,
  async () => {
    const home = await newHome();
    const holder = spawnHolder(home, ALL);
    await leaveWork(await endpointsOf(holder));
    const family = familyOf(home);
    // Frozen first, or it would replace the supervisor itself.
    holder.kill('SIGSTOP');
    for (const pid of supervisorsOf(home)) process.kill(pid, 'SIGKILL');
    holder.kill('SIGKILL');
    await expect.poll(() => runningServices(home), PATIENTLY).toEqual({});
    expect(survivors(ALL.map((service) => serverPid(home, service)))).toHaveLength(3);

    const { endpoints } = await lease(home, ALL);

    expect(survivors(family)).toEqual([]);
    await expectWorkKept(endpoints);
  },
);
