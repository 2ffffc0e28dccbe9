import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { runningServices } from '../../../src/runtime/embedded/index.js';
import {
  familyOf,
  lease,
  newHome,
  PATIENTLY,
  redisCall,
  serverPid,
  spawnHolder,
  sql,
  supervisorsOf,
  survivors,
} from './harness.js';

function killSupervisor(home: string): void {
  for (const pid of supervisorsOf(home)) process.kill(pid, 'SIGKILL');
}

test('a holder replaces a killed supervisor', async () => {
  const home = await newHome();
  const { endpoints, notices } = await lease(home, ['redis']);
  await redisCall(endpoints, 'set', 'window', '4');

  killSupervisor(home);

  await expect.poll(() => notices.join('\n'), PATIENTLY).toMatch(/supervisor .* has died.*\ninfo: Started/);
  expect(await runningServices(home)).toEqual(endpoints);
  expect(await redisCall(endpoints, 'get', 'window')).toBe('4');
});

test('a release just after the supervisor is killed still stops its servers', async () => {
  const home = await newHome();
  const held = await lease(home, ['redis']);
  const family = familyOf(home);

  killSupervisor(home);
  await held.release();

  expect([...survivors(family), ...familyOf(home)]).toEqual([]);
});

test('Redis comes back empty from a crash, rather than with outdated keys', async () => {
  const home = await newHome();
  const first = await lease(home, ['redis']);
  await redisCall(first.endpoints, 'set', 'bars', 'outdated');
  await first.release();
  const { endpoints } = await lease(home, ['redis']);
  expect(await redisCall(endpoints, 'del', 'bars')).toBe(1);

  process.kill(serverPid(home, 'redis'), 'SIGKILL');

  await expect.poll(() => redisCall(endpoints, 'exists', 'bars'), PATIENTLY).toBe(0);
});

test('an unreadable snapshot or note does not keep Redis from starting', async () => {
  const home = await newHome();
  for (const folder of ['redis', 'run']) mkdirSync(join(home, folder));
  for (const file of ['redis/dump.rdb', 'run/redis.json', 'ports.json'])
    writeFileSync(join(home, file), 'REDIS9999');

  const { endpoints, notices } = await lease(home, ['redis']);

  expect(await redisCall(endpoints, 'ping')).toBe('PONG');
  expect(notices).toContainEqual(expect.stringMatching(/^warn: .*snapshot/));
});

test('Postgres survives an interrupted first start, then a crash after which its id is reused', async () => {
  const home = await newHome();
  const folder = join(home, 'postgres');
  const holder = spawnHolder(home, ['postgres']);
  await expect.poll(() => existsSync(join(folder, 'password')), PATIENTLY).toBe(true);
  holder.kill('SIGKILL');
  await expect.poll(() => familyOf(home), PATIENTLY).toEqual([]);

  const first = await lease(home, ['postgres']);
  expect(readdirSync(folder).sort()).toEqual(['data', 'password']);
  const pidFile = join(folder, 'data/postmaster.pid');
  const pidText = readFileSync(pidFile, 'utf8');
  await first.release();

  const { uid, gid } = statSync(join(folder, 'data'));
  const bystander = spawn('sleep', ['600'], { uid, gid });
  onTestFinished(() => void bystander.kill());
  await once(bystander, 'spawn');
  writeFileSync(pidFile, pidText.replace(/^\d+/, String(bystander.pid)));
  const note = join(home, 'run/postgres.json');
  writeFileSync(note, JSON.stringify({ ...JSON.parse(readFileSync(note, 'utf8')), pid: bystander.pid }));

  const second = await lease(home, ['postgres']);
  expect(await sql(second.endpoints, 'select 1 as one')).toEqual([{ one: 1 }]);
  expect(survivors([Number(bystander.pid)])).toHaveLength(1);
  await second.release();

  renameSync(join(folder, 'data/PG_VERSION'), join(folder, 'PG_VERSION'));
  await expect(lease(home, ['postgres', 'redis'])).rejects.toThrow(/postgres\.log, ends:.*PG_VERSION/s);
  expect(familyOf(home)).toEqual([]);
});

test('a home refuses a database that another home is running, or one that is gone', async () => {
  const [original, copy, bereft] = await Promise.all([newHome(), newHome(), newHome()]);
  const { endpoints, release } = await lease(original, ['postgres']);
  symlinkSync(join(original, 'postgres'), join(copy, 'postgres'));
  symlinkSync(join(bereft, 'deleted'), join(bereft, 'postgres'));

  await expect(lease(copy, ['postgres'])).rejects.toThrow(/in use by process \d+/);
  await expect(lease(bereft, ['postgres'])).rejects.toThrow(/deleted is gone\. Restore it/);
  expect(await sql(endpoints, 'select 1 as one')).toEqual([{ one: 1 }]);
  await release();
});
