import { endianness } from 'node:os';
import type { Redis } from 'ioredis';
import { measure } from '../base/measurements.js';
import { COLUMNS, newBars, type SourcedBars } from '../market/bar-columns.js';
import type { Timeframe } from '../market/timeframe.js';

const ACTIVE_SYMBOLS_TTL = 3600;
const LAST_UPDATE_TTL = 300;
const SYMBOLS_PER_CALL = 2000;

/** Makes the keys itself, from their stems: the client takes longer over a key than Redis does. */
const ANNOUNCE_WRITE = `
  local outdated = {}
  for i, symbol in ipairs(cjson.decode(ARGV[1])) do
    outdated[i] = KEYS[1] .. symbol .. ':' .. ARGV[2]
    redis.call('SET', KEYS[2] .. symbol, ARGV[3], 'EX', ARGV[4])
  end
  redis.call('UNLINK', unpack(outdated))`;

const BARS = 'data:bars:';
const LAST_UPDATE = 'data:last_update:';

const barsKey = (symbol: string, timeframe: Timeframe): string => `${BARS}${symbol}:${timeframe}`;

/** Part of each entry's name, so that one in another layout is never read. */
const LAYOUT = `${COLUMNS.length}x8${endianness()}`;

/** A line of JSON with the sources, and then the columns as they lie in memory. */
function toBytes(bars: SourcedBars): Buffer {
  const columns = COLUMNS.map((name) =>
    Buffer.from(bars[name].buffer, bars[name].byteOffset, 8 * bars.length),
  );
  return Buffer.concat([Buffer.from(`${JSON.stringify(bars.sources)}\n`), ...columns]);
}

function fromBytes(bytes: Buffer, timeframe: Timeframe): SourcedBars {
  const start = bytes.indexOf('\n') + 1;
  const bars = newBars((bytes.length - start) / 8 / COLUMNS.length, timeframe !== '1d');
  bytes.copy(new Uint8Array(bars.day.buffer), 0, start);
  return { ...bars, sources: JSON.parse(bytes.toString('utf8', 0, start)) as string[] };
}

/** Only ever a shortcut: when Redis is away, every method quietly does without it. */
export class MarketCache {
  readonly #redis: Redis | undefined;
  readonly #ttl: number;

  /** @param ttl Seconds for which bars are kept; 0 keeps none. */
  constructor(redis: Redis | undefined, ttl: number) {
    this.#redis = redis;
    this.#ttl = ttl;
  }

  /**
   * `query` must name the version of the data in Postgres. That is what keeps an entry from being served
   * stale, also when Redis missed the write that outdated it.
   */
  async getBars(symbol: string, timeframe: Timeframe, query: string): Promise<SourcedBars | undefined> {
    const bars = await this.#try(async (redis) => {
      const bytes = await redis.hgetBuffer(barsKey(symbol, timeframe), `${LAYOUT} ${query}`);
      return bytes ? fromBytes(bytes, timeframe) : undefined;
    });
    measure('cacheRead', { result: bars ? 'hit' : 'miss' });
    return bars;
  }

  async putBars(symbol: string, timeframe: Timeframe, query: string, bars: SourcedBars): Promise<void> {
    if (this.#ttl === 0) return;
    const key = barsKey(symbol, timeframe);
    await this.#try((redis) =>
      redis.multi().hset(key, `${LAYOUT} ${query}`, toBytes(bars)).expire(key, this.#ttl, 'NX').exec(),
    );
  }

  async announceWrite(symbols: readonly string[], timeframe: Timeframe, now: number): Promise<void> {
    await this.#try(async (redis) => {
      for (let start = 0; start < symbols.length; start += SYMBOLS_PER_CALL) {
        const some = JSON.stringify(symbols.slice(start, start + SYMBOLS_PER_CALL));
        const time = new Date(now).toISOString();
        await redis.eval(ANNOUNCE_WRITE, 2, BARS, LAST_UPDATE, some, timeframe, time, LAST_UPDATE_TTL);
      }
    });
  }

  /** For a database that has gone back in time, whose versions will be used again for other data. */
  async forgetBars(): Promise<void> {
    await this.#try(async (redis) => {
      // The client puts its prefix before keys, but not before a pattern, and leaves it on the keys found.
      const prefix = redis.options.keyPrefix ?? '';
      const match = `${prefix.replace(/[*?[\]\\]/g, '\\$&')}${BARS}*`;
      for await (const keys of redis.scanStream({ match, count: SYMBOLS_PER_CALL }) as AsyncIterable<
        string[]
      >)
        if (keys.length > 0) await redis.unlink(keys.map((key) => key.slice(prefix.length)));
    });
  }

  async publishActiveSymbols(symbols: readonly string[]): Promise<void> {
    await this.#try((redis) =>
      redis.set('data:active_symbols', JSON.stringify(symbols), 'EX', ACTIVE_SYMBOLS_TTL),
    );
  }

  async #try<Result>(use: (redis: Redis) => Promise<Result>): Promise<Result | undefined> {
    return this.#redis && use(this.#redis).catch(() => undefined);
  }
}
