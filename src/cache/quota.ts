import type { Redis } from 'ioredis';
import { MINUTE_MS } from '../market/dates.js';

/** What a process has to tell the others. Times are relative, since only Redis's clock is shared. */
export interface QuotaReport {
  /** How long a request counts against the quota. */
  readonly spanMs: number;
  /** How long nobody should send anything, or 0. */
  readonly pauseMs: number;
  /** The process. Each holds at most one place in the line, and gives it up by making no claim. */
  readonly owner: string;
  readonly claim?: QuotaClaim;
}

export interface QuotaClaim {
  readonly id: string;
  readonly limit: number;
  readonly urgent: boolean;
  /** Keeps others back after this claim is granted, for the next one. */
  readonly moreUrgent: boolean;
}

interface QuotaAnswer {
  readonly granted: boolean;
  readonly pauseMs: number;
}

// The line is ordered by arrival, with urgent places moved below zero. A place lapses unless it is
// renewed, so a killed process holds nobody up for long.
const SCRIPT = `
local log, paused, line, leases = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local LEASE_MS, URGENT = 3000, -1e13
local report = cjson.decode(ARGV[1])
local owner, claim = report.owner, report.claim
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

local function leave(who)
  redis.call('ZREM', line, who)
  redis.call('ZREM', leases, who)
end
local function stand(urgent)
  local place = redis.call('ZSCORE', line, owner)
  if not place or (tonumber(place) < 0) ~= urgent then
    redis.call('ZADD', line, now + (urgent and URGENT or 0), owner)
  end
  redis.call('ZADD', leases, now + LEASE_MS, owner)
  redis.call('PEXPIRE', line, LEASE_MS)
  redis.call('PEXPIRE', leases, LEASE_MS)
end

redis.call('ZREMRANGEBYSCORE', log, '-inf', now - report.spanMs)
for _, who in ipairs(redis.call('ZRANGEBYSCORE', leases, '-inf', now)) do leave(who) end
local used = redis.call('ZCARD', log)
local pause = math.max(redis.call('PTTL', paused), 0)
if report.pauseMs > pause then
  pause = report.pauseMs
  redis.call('SET', paused, 1, 'PX', pause)
end
if not claim then
  leave(owner)
  return {0, pause}
end

stand(claim.urgent)
local outranked = not claim.urgent and redis.call('ZCOUNT', line, '-inf', 0) > 0
if pause > 0 or outranked or used + redis.call('ZRANK', line, owner) >= claim.limit then
  return {0, pause}
end
redis.call('ZADD', log, now, claim.id)
redis.call('PEXPIRE', log, report.spanMs)
leave(owner)
if claim.moreUrgent then stand(true) end
return {1, 0}
`;

function keysOf(provider: string): [log: string, paused: string, line: string, leases: string] {
  const log = `rate_limit:${provider}`;
  return [log, `${log}:paused`, `${log}:line`, `${log}:leases`];
}

/** Updates a provider's sliding-window log, and decides on the report's claim, in one atomic step. */
export async function reportQuota(redis: Redis, provider: string, report: QuotaReport): Promise<QuotaAnswer> {
  const keys = keysOf(provider);
  const reply = await redis.eval(SCRIPT, keys.length, ...keys, JSON.stringify(report));
  const [granted, pauseMs] = reply as [number, number];
  return { granted: granted === 1, pauseMs };
}

/** Requests of all processes in the last minute, and the end of the pause after a 429. Spends nothing. */
export async function quotaUsage(
  redis: Redis,
  provider: string,
): Promise<{ used: number; pausedUntil: Date | null }> {
  const [log, paused] = keysOf(provider);
  const [[seconds], pauseMs] = await Promise.all([redis.time(), redis.pttl(paused)]);
  const used = await redis.zcount(log, Number(seconds) * 1000 - MINUTE_MS, '+inf');
  return { used, pausedUntil: pauseMs > 0 ? new Date(Date.now() + pauseMs) : null };
}
