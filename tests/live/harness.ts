import { expect } from 'vitest';
import { checkStreams } from '../../src/live/health.js';
import type { LiveTiming } from '../../src/live/timing.js';
import { startLive } from '../../src/runtime/live.js';
import { type Options, startBarkeep } from '../support/barkeep.js';
import { soon } from '../support/soon.js';

export const SESSION = '2025-10-15';
export const at = (clock: string) => `${SESSION}T${clock}-04:00`;
export { soon };

/** For tests whose clock jumps, which would look like silence. */
export const PATIENT = { silenceMs: 3_600_000 };
const QUICK = { pollMs: 40, backoffMs: 5, longestBackoffMs: 40, lullMs: 5 };

/** Ten minutes into a session, with nothing started yet. */
export async function liveBarkeep(env: Record<string, string>, options: Options = {}) {
  const { now = at('09:40:15') } = options;
  const barkeep = await startBarkeep({ now, worker: false, env, ...options });
  // Starting may have taken a good part of the minute.
  barkeep.setClock(now);
  const { app, sql } = barkeep;
  return {
    ...barkeep,
    /** As another process would. */
    async stream(timing: Partial<LiveTiming> = {}, settings: Record<string, string> = {}) {
      const opened = await barkeep.open(settings);
      await startLive(opened, { timing: { ...QUICK, ...timing }, guard: { backoffMs: 1 } });
      return opened;
    },
    subscribed: () => soon(async () => expect(await sql('select from live_progress')).not.toEqual([])),
    health: () => checkStreams(app.database.db, app.config.live.streams),
    minutes: (symbol: string) => barkeep.bars(symbol, { timeframe: '1m' }),
    troubles: async () =>
      sql(`select message, trouble ->> 'key' as key from events where trouble ->> 'state' = 'began'`),
    /** The sandbox's first minutes of the session, as `minutes` should give them. */
    trueMinutes: (symbol: string, count: number, source: string) =>
      barkeep.sandbox.market
        .minuteBars(symbol, SESSION)
        .slice(0, count)
        .map(({ time, open, high, low, close, volume }) => ({
          symbol,
          time: new Date(time).toISOString(),
          ...{ open, high, low, close, volume, source },
        })),
  };
}
