import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runningServices } from '../../../src/runtime/embedded/index.js';
import {
  endpointsOf,
  familyOf,
  lease,
  newHome,
  occupyPort,
  PATIENTLY,
  portOf,
  redisCall,
  serverPid,
  spawnHolder,
  supervisorsOf,
  survivors,
} from './harness.js';

test('asking what runs starts and creates nothing', async () => {
  const home = await newHome();
  expect(await runningServices(home)).toEqual({});
  expect(await runningServices(join(home, 'absent'))).toEqual({});
  expect(readdirSync(home)).toEqual([]);
});

test('simultaneous first leases share one server, which stops after the last', async () => {
  const home = await newHome();
  const [last, ...others] = await Promise.all([
    lease(home, ['redis']),
    lease(home, ['redis']),
    lease(home, ['redis']),
  ]);
  const family = familyOf(home);
  expect(family).toHaveLength(2);
  for (const other of others) expect(other.endpoints).toEqual(last.endpoints);

  await Promise.all(others.map((other) => other.release()));
  expect(await redisCall(await runningServices(home), 'ping')).toBe('PONG');

  await last.release();
  expect(survivors(family)).toEqual([]);
  expect(await runningServices(home)).toEqual({});
});

test('a lease that arrives during shutdown gets new servers, with the same address and keys', async () => {
  const home = await newHome();
  const first = await lease(home, ['redis']);
  await redisCall(first.endpoints, 'set', 'window', '4', 'ex', '60');
  // A frozen server holds the shutdown open.
  const frozen = serverPid(home, 'redis');
  process.kill(frozen, 'SIGSTOP');
  const released = first.release();
  await expect.poll(() => runningServices(home), PATIENTLY).toEqual({});

  const arriving = lease(home, ['redis']);
  await runningServices(home);
  process.kill(frozen, 'SIGCONT');
  const [second] = await Promise.all([arriving, released]);

  expect(serverPid(home, 'redis')).not.toBe(frozen);
  expect(second.endpoints).toEqual(first.endpoints);
  expect(await redisCall(second.endpoints, 'get', 'window')).toBe('4');
});

test('killing the only holder stops everything', async () => {
  const home = await newHome();
  const holder = spawnHolder(home, ['redis']);
  await endpointsOf(holder);
  const family = familyOf(home);
  expect(family).toHaveLength(2);

  holder.kill('SIGKILL');

  await expect.poll(() => survivors(family), PATIENTLY).toEqual([]);
});

test('a home too deep for a socket path works, and so does the home nested in it', async () => {
  const home = join(await newHome(), 'a "deep" földer '.repeat(8), 'home');
  const sandbox = join(home, 'sandbox');
  const [outer, inner] = await Promise.all([lease(home, ['redis']), lease(sandbox, ['redis'])]);
  expect(portOf(inner.endpoints.redis)).not.toBe(portOf(outer.endpoints.redis));

  await outer.release();

  expect(supervisorsOf(home)).toEqual([]);
  expect(await redisCall(await runningServices(sandbox), 'ping')).toBe('PONG');
});

test('a home moves off a port that is taken, and stays on the new one', async () => {
  const home = await newHome();
  const taken = await occupyPort();
  writeFileSync(join(home, 'ports.json'), JSON.stringify({ redis: taken }));

  const { endpoints } = await lease(home, ['redis']);

  expect(portOf(endpoints.redis)).not.toBe(taken);
  expect(await redisCall(endpoints, 'ping')).toBe('PONG');
  expect(JSON.parse(readFileSync(join(home, 'ports.json'), 'utf8'))).toEqual({
    redis: portOf(endpoints.redis),
  });
});

test("a copy of a running home leaves the original's servers alone", async () => {
  const [original, copy] = await Promise.all([newHome(), newHome()]);
  await lease(original, ['redis']);
  const server = serverPid(original, 'redis');
  mkdirSync(join(copy, 'run'));
  copyFileSync(join(original, 'run/redis.json'), join(copy, 'run/redis.json'));

  await lease(copy, ['redis']);

  expect(survivors([server])).toHaveLength(1);
});

test('a home that cannot be created is a usage error', async () => {
  const file = join(await newHome(), 'file');
  writeFileSync(file, '');
  await expect(lease(file, ['redis'])).rejects.toMatchObject({
    name: 'UsageError',
    message: expect.stringContaining('Set BARKEEP_HOME'),
  });
});
