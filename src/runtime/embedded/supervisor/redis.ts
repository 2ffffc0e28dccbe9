import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { makeFolder, PRIVATE, passwordIn, writePrivate } from '../files.js';
import { LOOPBACK } from './ports.js';
import type { Context, Launch, Recipe } from './recipe.js';

export const redis: Recipe<'redis'> = {
  name: 'redis',
  preferredPorts: { redis: 16379 },
  shutdown: { signal: 'SIGTERM', graceMs: 10_000 },

  async prepare({ home, ports, notify }: Context<'redis'>): Promise<Launch> {
    const folder = makeFolder(join(home, 'redis'), PRIVATE);
    const password = passwordIn(join(folder, 'password'));
    const config = join(folder, 'redis.conf');
    const snapshot = join(folder, 'dump.rdb');
    writePrivate(
      config,
      [
        '# Written by Barkeep at every start.',
        `bind ${LOOPBACK}`,
        `port ${ports.redis}`,
        `requirepass ${password}`,
        `dir ${JSON.stringify(folder)}`,
        'save ""',
        'shutdown-on-sigterm save',
        'maxmemory 256mb',
        'maxmemory-policy volatile-lru',
        '',
      ].join('\n'),
    );
    return {
      args: [config],
      readyLine: /Ready to accept connections/,
      endpoints: { redis: { url: `redis://:${password}@${LOOPBACK}:${ports.redis}` } },
      // Loaded a second time, after a crash, the snapshot would bring back entries invalidated since.
      afterReady: async () => rmSync(snapshot, { force: true }),
      recover: () => {
        if (!existsSync(snapshot)) return false;
        notify('warn', 'Redis did not start from its snapshot, perhaps one of another version; dropping it.');
        rmSync(snapshot);
        return true;
      },
    };
  },
};
