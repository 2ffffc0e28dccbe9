import type { Redis } from 'ioredis';
import type { Bar } from '../market/bar.js';

/** Outlasts a long weekend. */
const LATEST_TTL = 4 * 86_400;
const SYMBOLS_PER_CALL = 2000;
const LIVE_CHANNEL = 'data:live';

/** ARGV is the source and the TTL, then a time and a bar for each key. A late fill must not replace a newer bar. */
const KEEP_LATEST = `
  for i, key in ipairs(KEYS) do
    local kept = redis.call('HGET', key, ARGV[1])
    if not kept or cjson.decode(kept).time <= ARGV[2 * i + 1] then
      redis.call('HSET', key, ARGV[1], ARGV[2 * i + 2])
      redis.call('EXPIRE', key, ARGV[2])
    end
  end`;

export interface LatestBar extends Omit<Bar, 'date' | 'time'> {
  readonly symbol: string;
  /** ISO 8601 in UTC, which sorts as text. */
  readonly time: string;
  readonly source: string;
}

/** Says that Postgres has new or corrected bars of these symbols, which start between the two times. */
interface LiveNotice {
  readonly source: string;
  readonly from: string;
  readonly to: string;
  readonly symbols: readonly string[];
}

/** Only ever a shortcut: when Redis is away, it quietly does without. */
export class LiveBars {
  constructor(private readonly redis: Redis | undefined) {}

  async publish(notice: LiveNotice, latest: readonly LatestBar[]): Promise<void> {
    const { redis } = this;
    if (!redis) return;
    const calls = redis.pipeline();
    for (let start = 0; start < latest.length; start += SYMBOLS_PER_CALL) {
      const bars = latest.slice(start, start + SYMBOLS_PER_CALL);
      const keys = bars.map(({ symbol }) => `data:latest_bar:${symbol}`);
      const values = bars.flatMap((bar) => [bar.time, JSON.stringify(bar)]);
      calls.eval(KEEP_LATEST, keys.length, ...keys, notice.source, LATEST_TTL, ...values);
    }
    // ioredis prefixes keys, but not channels.
    calls.publish(`${redis.options.keyPrefix ?? ''}${LIVE_CHANNEL}`, JSON.stringify(notice));
    await calls.exec().catch(() => undefined);
  }
}
