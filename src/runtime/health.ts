import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../base/errors.js';
import { count, someOf } from '../base/words.js';
import { quotaUsage } from '../cache/quota.js';
import { pingRedis } from '../cache/redis.js';
import { describeHoles, findHoles } from '../ingest/plan/holes.js';
import { eventsToReread } from '../ingest/plan/reread-events.js';
import { checkStreams, type StreamCheck } from '../live/health.js';
import { wantedStreams } from '../spec/streams.js';
import { wantedHistory } from '../spec/wants.js';
import { outboxState } from '../store/alerts/notices.js';
import { nextTry } from '../store/coverage/history-retries.js';
import { countWorkers } from '../store/runs/workers.js';
import { type ProviderState, providerStates } from '../store/sources/providers.js';
import { findStale } from '../symbols/staleness.js';
import type { App } from './app.js';

export type HealthStatus = 'ok' | 'degraded' | 'down';

export interface Check {
  readonly status: HealthStatus;
  readonly reason: string;
}

export interface ProviderCheck extends Check {
  readonly breaker: 'closed' | 'open' | 'half-open';
  /** `used` counts the last minute's requests, and is null without Redis. */
  readonly quota: { perMinute: number; used: number | null; pausedUntil: Date | null };
  readonly lastContact: Date | null;
}

export interface Health {
  readonly status: HealthStatus;
  readonly simulated: boolean;
  readonly checks: Record<
    'database' | 'cache' | 'temporal' | 'workers' | 'freshness' | 'history' | 'alerts',
    Check
  >;
  readonly providers: Record<string, ProviderCheck>;
  readonly streams: Record<string, StreamCheck>;
}

const TIMEOUT_MS = 4000;
const ok = (reason: string): Check => ({ status: 'ok', reason });
const degraded = (reason: string): Check => ({ status: 'degraded', reason });

export async function inTime<Result>(work: Promise<Result>): Promise<Result> {
  const late = sleep(TIMEOUT_MS, undefined, { ref: false }).then(() =>
    Promise.reject(new Error('no answer in time')),
  );
  return Promise.race([work, late]);
}

function check(failure: HealthStatus, work: Promise<Check>): Promise<Check> {
  return inTime(work).catch((error) => ({ status: failure, reason: messageOf(error) }));
}

export function checkDatabase({ database }: App): Promise<Check> {
  return check(
    'down',
    database.ping().then(() => ok('answers')),
  );
}

export async function checkCache({ redis }: App): Promise<Check> {
  const without = 'reads and quotas go to Postgres';
  if (!redis) return degraded(`Redis is not running: ${without}`);
  return (await pingRedis(redis)) ? ok('answers') : degraded(`Redis is unreachable: ${without}`);
}

async function temporal(app: App): Promise<Check> {
  const { connection, workflowService } = await app.temporal();
  await connection.withDeadline(Date.now() + TIMEOUT_MS / 2, () => workflowService.getSystemInfo({}));
  return ok('answers');
}

async function workers({ database }: App): Promise<Check> {
  const running = await countWorkers(database.db);
  return running > 0
    ? ok(`${running} running`)
    : degraded('none is running, so nothing is fetched. Run: barkeep up');
}

async function freshness(app: App): Promise<Check> {
  const { due, stale, watched } = await findStale(app.database.db, app.now());
  if (watched === undefined) {
    return stale.length === 0
      ? ok(`the whole market is fetched through ${due} or later`)
      : degraded(`${due} is missing for the whole market`);
  }
  if (stale.length === 0) return ok(`${count(watched, 'symbol')} fetched through ${due} or later`);
  const symbols = someOf(stale.map(({ symbol }) => symbol));
  return degraded(`${due} is missing for ${count(stale.length, 'symbol')}: ${symbols}`);
}

async function history({ database: { db }, config, now }: App): Promise<Check> {
  const wants = await wantedHistory(db, config.fillHistory, now());
  const holes = await findHoles(db, wants, now());
  const faults = [
    holes.length > 0 && describeHoles(holes),
    (await eventsToReread(db)) && 'Corporate actions stored by 0.1.0 have yet to be read again',
  ].filter(Boolean);
  if (faults.length === 0)
    return ok(wants.some(({ isOptional }) => !isOptional) ? 'has no holes' : 'none is being filled');
  const next = (await countWorkers(db)) > 0 ? await nextTry(db) : 'unattended';
  const plan = {
    now: 'A backfill is running',
    unattended: 'No worker is running to try again. Run: barkeep up',
    none: 'No try is planned yet. A backfill makes one, and so does a worker as it starts',
  };
  const error = holes.flatMap(({ errors }) => errors)[0];
  const outlook =
    next instanceof Date ? `The next try is at ${next.toISOString().slice(0, 16)}Z` : plan[next];
  return degraded([...faults, outlook, error].filter(Boolean).join('. '));
}

async function alerts({ database, config }: App): Promise<Check> {
  const { pending, error } = await outboxState(database.db);
  if (error) return degraded(`${count(pending, 'message')} undelivered. ${error}`);
  return ok(config.webhook ? 'no delivery is failing' : 'only logged, since BARKEEP_WEBHOOK_URL is not set');
}

async function provider({ redis, now }: App, state: ProviderState): Promise<ProviderCheck> {
  const { name, isActive, requestsPerMinute, outcome, error, breakerOpenUntil, contactedAt } = state;
  const usage = await (redis && quotaUsage(redis, name).catch(() => undefined));
  const breaker = !breakerOpenUntil ? 'closed' : breakerOpenUntil.getTime() > now() ? 'open' : 'half-open';
  const verdict = (): Check => {
    if (!isActive) return ok('switched off in provider_config');
    if (!outcome) return ok('not called yet');
    if (outcome === 'answered') return ok('answered its last request');
    return degraded(`${breaker === 'open' ? 'its breaker is open: ' : ''}${error}`);
  };
  return {
    ...verdict(),
    breaker,
    quota: {
      perMinute: requestsPerMinute,
      used: usage?.used ?? null,
      pausedUntil: usage?.pausedUntil ?? null,
    },
    lastContact: contactedAt,
  };
}

async function providers(app: App): Promise<Health['providers']> {
  const states = await providerStates(app.database.db);
  return Object.fromEntries(
    await Promise.all(states.map(async (state) => [state.name, await provider(app, state)])),
  );
}

/** Spends no quota: a provider is judged by the last request that any worker made. */
export async function checkHealth(app: App): Promise<Health> {
  const [
    database,
    cacheCheck,
    temporalCheck,
    workersCheck,
    freshnessCheck,
    historyCheck,
    alertsCheck,
    providerChecks,
    streams,
  ] = await Promise.all([
    checkDatabase(app),
    check('degraded', checkCache(app)),
    check('down', temporal(app)),
    check('degraded', workers(app)),
    check('degraded', freshness(app)),
    check('degraded', history(app)),
    check('degraded', alerts(app)),
    inTime(providers(app)).catch((): Health['providers'] => ({})),
    inTime(
      wantedStreams(app.database.db, app.config).then((names) => checkStreams(app.database.db, names)),
    ).catch((): Health['streams'] => ({})),
  ]);
  const checks = {
    database,
    cache: cacheCheck,
    temporal: temporalCheck,
    workers: workersCheck,
    freshness: freshnessCheck,
    history: historyCheck,
    alerts: alertsCheck,
  };
  const statuses = [checks, providerChecks, streams]
    .flatMap(Object.values<Check>)
    .map(({ status }) => status);
  const status = (['down', 'degraded'] as const).find((bad) => statuses.includes(bad)) ?? 'ok';
  return { status, simulated: app.simulated, checks, providers: providerChecks, streams };
}
