import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { strToU8, zipSync } from 'fflate';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { CATALOG } from '../../../src/runtime/embedded/programs/catalog.js';
import { findProgram } from '../../../src/runtime/embedded/programs/find.js';
import { downloadTemporal } from '../../../src/runtime/embedded/programs/temporal-download.js';
import {
  cachedPath,
  downloadWheel,
  PLATFORM,
  type Wheel,
} from '../../../src/runtime/embedded/programs/wheel.js';
import { familyOf, lease, newHome } from './harness.js';

let folder: string;
let cache: string;
let offline: Record<string, string>;

beforeEach(async () => {
  folder = await newHome();
  cache = join(folder, 'cache');
  mkdirSync(cache);
  offline = {
    PATH: folder,
    BARKEEP_CACHE_DIR: cache,
    BARKEEP_DOWNLOADS: 'false',
    BARKEEP_TEMPORAL_BIN: '',
    BARKEEP_REDIS_BIN: '',
  };
});

function fakeTemporal(path: string, version: string): string {
  writeFileSync(path, `#!/bin/sh\necho 'temporal version ${version}'\n`, { mode: 0o755 });
  return path;
}

describe('finding a program', () => {
  const find = (env = {}) => findProgram('temporal', { ...offline, ...env }, () => {});

  test('a setting comes before PATH, and PATH before the cache', async () => {
    const cached = fakeTemporal(cachedPath(CATALOG.temporal.wheel, cache), '1.9.1');
    expect(await find()).toEqual({ path: cached, title: 'Temporal 1.9.1', origin: `the cache (${cached})` });

    const onPath = fakeTemporal(join(folder, 'temporal'), '1.10.0');
    expect((await find()).path).toBe(onPath);

    const named = fakeTemporal(join(folder, 'named'), '2.0.0');
    expect((await find({ BARKEEP_TEMPORAL_BIN: named })).path).toBe(named);
  });

  test('with only an old Temporal, the error says so and how to get another', async () => {
    fakeTemporal(join(folder, 'temporal'), '1.1.0');
    await expect(lease(folder, ['temporal'], offline)).rejects.toThrow(
      /version 1\.1\.0, older than .*Install the Temporal CLI.*TEMPORAL_ADDRESS/,
    );
    expect(familyOf(folder)).toEqual([]);
  });

  test('with no Redis, a lease warns and goes without', async () => {
    const { endpoints, notices } = await lease(folder, ['redis'], { ...offline, BARKEEP_DOWNLOADS: 'true' });
    expect(endpoints).toEqual({});
    expect(notices).toEqual([
      expect.stringMatching(/^info: Downloading Redis/),
      expect.stringMatching(/^warn: Running without the cache.*python3 is not on PATH.*REDIS_URL/),
    ]);
  });

  test('a setting that names no usable program is an error, even for Redis', async () => {
    const env = { ...offline, BARKEEP_REDIS_BIN: join(folder, 'typo') };
    await expect(lease(folder, ['redis'], env)).rejects.toMatchObject({
      name: 'UsageError',
      message: expect.stringMatching(/^BARKEEP_REDIS_BIN is unusable: .*typo does not exist/),
    });
  });
});

describe('downloading a wheel', () => {
  /** Publishes a wheel in a folder, which pip takes for its whole index. */
  function publish(): { wheel: Wheel; env: NodeJS.ProcessEnv } {
    const archive = zipSync({
      'tool-1.0.data/scripts/tool': strToU8('#!/bin/sh\necho ran\n'),
      'tool-1.0.dist-info/METADATA': strToU8('Metadata-Version: 2.1\nName: tool\nVersion: 1.0\n'),
      'tool-1.0.dist-info/WHEEL': strToU8('Wheel-Version: 1.0\nTag: py3-none-any\n'),
    });
    writeFileSync(join(folder, 'tool-1.0-py3-none-any.whl'), archive);
    const sha256 = { [PLATFORM]: createHash('sha256').update(archive).digest('hex') };
    return {
      wheel: { name: 'tool', version: '1.0', program: 'tool', sha256 },
      env: { ...process.env, PIP_NO_INDEX: '1', PIP_FIND_LINKS: folder },
    };
  }

  test('two downloads at once leave one program that runs', async () => {
    const { wheel, env } = publish();
    const target = join(cache, 'tool');
    await Promise.all([downloadWheel(wheel, target, env), downloadWheel(wheel, target, env)]);
    expect(readdirSync(cache)).toEqual(['tool']);
    expect(execFileSync(target, { encoding: 'utf8' })).toBe('ran\n');
  });

  test('a wrong checksum leaves nothing in the cache', async () => {
    const { wheel, env } = publish();
    const pinned = { ...wheel, sha256: { [PLATFORM]: '00' } };
    await expect(downloadWheel(pinned, join(cache, 'tool'), env)).rejects.toThrow(/SHA-256 \w{64}, not 00/);
    expect(readdirSync(cache)).toEqual([]);
  });
});

test("Temporal's own download is looked up and unpacked, here from an imitation", async () => {
  fakeTemporal(join(folder, 'temporal'), '1.9.1');
  const archive = execFileSync('tar', ['-czf', '-', '-C', folder, 'temporal']);
  const server = createServer(({ url, headers }, response) => {
    const release = { archiveUrl: `http://${headers.host}/archive`, fileToExtract: 'temporal' };
    if (url === '/archive') response.end(archive);
    else if (url?.startsWith('/cli/v1.9.1?platform=')) response.end(JSON.stringify(release));
    else response.writeHead(404).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const service = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  await downloadTemporal(service, '1.9.1', join(cache, 'temporal'));

  expect(execFileSync(join(cache, 'temporal'), { encoding: 'utf8' })).toBe('temporal version 1.9.1\n');
  await expect(downloadTemporal(service, '0.0.0', join(cache, 'other'))).rejects.toThrow(/answered 404/);
});
