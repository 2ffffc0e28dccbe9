import { Redis } from 'ioredis';
import type { Logger } from 'pino';

const TIMEOUT_MS = 1000;

/**
 * Connects, or gives up waiting and keeps trying in the background. While Redis is away, commands fail at
 * once instead of queueing, so that nothing stalls behind it.
 */
export async function connectRedis(url: string, keyPrefix: string, log: Logger): Promise<Redis> {
  const redis = new Redis(url, {
    keyPrefix,
    lazyConnect: true,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    connectTimeout: TIMEOUT_MS,
    commandTimeout: TIMEOUT_MS,
    retryStrategy: (attempt) => Math.min(attempt * 200, 2000),
  });
  let away = false;
  redis.on('error', (error) => {
    if (!away) log.warn({ reason: error.message }, 'Redis is unreachable; carrying on without it');
    away = true;
  });
  redis.on('ready', () => {
    if (away) log.info('Redis is back');
    away = false;
  });
  await redis.connect().catch(() => undefined);
  return redis;
}

/** Whether it answers. */
export function pingRedis(redis: Redis): Promise<boolean> {
  return redis.ping().then(
    () => true,
    () => false,
  );
}
