import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { type Env, flag, parseEnv } from '../../../base/env.js';

interface ProgramSettings {
  cache: string;
  mayDownload: boolean;
}

export function programSettings(env: Env): ProgramSettings {
  const settings = parseEnv(
    {
      BARKEEP_CACHE_DIR: z.string().optional(),
      BARKEEP_DOWNLOADS: flag.default(true),
      XDG_CACHE_HOME: z.string().optional(),
    },
    env,
  );
  const userCache = settings.XDG_CACHE_HOME ?? join(homedir(), '.cache');
  return {
    cache: resolve(settings.BARKEEP_CACHE_DIR ?? join(userCache, 'barkeep')),
    mayDownload: settings.BARKEEP_DOWNLOADS,
  };
}
