import { join } from 'node:path';
import { makeFolder, PRIVATE } from '../files.js';
import { LOOPBACK } from './ports.js';
import type { Context, Launch, Recipe } from './recipe.js';

type Port = 'temporal' | 'temporalUi';

export const temporal: Recipe<Port> = {
  name: 'temporal',
  preferredPorts: { temporal: 7233, temporalUi: 8233 },
  shutdown: { signal: 'SIGINT', graceMs: 10_000 },

  // The server picks free ports for its inner services itself. If it loses one in a race, it is launched again.
  async prepare({ home, ports }: Context<Port>): Promise<Launch> {
    const folder = makeFolder(join(home, 'temporal'), PRIVATE);
    return {
      args: [
        'server',
        'start-dev',
        `--ip=${LOOPBACK}`,
        `--port=${ports.temporal}`,
        `--ui-port=${ports.temporalUi}`,
        `--db-filename=${join(folder, 'temporal.db')}`,
        '--sqlite-pragma=journal_mode=WAL',
        '--ui-disable-news-fetch',
        '--log-level=error',
      ],
      // A HOME of its own keeps the user's Temporal profiles out of it.
      env: { HOME: folder, TEMPORAL_VERSION_CHECK_DISABLED: '1' },
      readyLine: new RegExp(`UI:.*:${ports.temporalUi}`),
      endpoints: {
        temporal: { address: `${LOOPBACK}:${ports.temporal}`, ui: `http://${LOOPBACK}:${ports.temporalUi}` },
      },
    };
  },
};
