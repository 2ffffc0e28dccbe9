// Plays a scenario: evenings of work under faults, then calm and one more round of the same work, then the audits.

import { EventEmitter, once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { pino } from 'pino';
import { NEW_YORK, zonedTime } from '../../dist/src/market/dates.js';
import { App } from '../../dist/src/runtime/app.js';
import { loadConfig } from '../../dist/src/runtime/config.js';
import { startSandbox } from '../../dist/src/sandbox/index.js';
import { auditAccount, auditOrderRun } from './audits/account.mjs';
import { auditChains } from './audits/chains.mjs';
import {
  auditCoverage,
  auditReads,
  auditServed,
  auditStored,
  auditSuccesses,
  readAdjusted,
} from './audits/market.mjs';
import { auditOptionBars, auditOptionCoverage, auditOptionRun } from './audits/option-bars.mjs';
import { auditQuotas } from './audits/quotas.mjs';
import { auditSecrets } from './audits/secrets.mjs';
import { auditTickCoverage, auditTicks } from './audits/ticks.mjs';
import { Outages } from './outages.mjs';
import { auditPacking, unpackSome } from './packing.mjs';
import { Runs } from './runs.mjs';
import { EVENING_MS } from './scenario.mjs';
import { startServers } from './servers.mjs';
import { aimReplyFaults, unleashReplyFaults } from './spoiling.mjs';
import { amendTrades, correctBars, ingestRuns, optionRuns, tickRuns, trade, watchRuns } from './work.mjs';
import { TIMING, WorkerProcess } from './workers.mjs';

/** Temporal may wait a minute before it retries an activity, and more than once. */
const PATIENCE_MS = 240_000;

function startClock() {
  const changes = new EventEmitter();
  const jumps = [];
  const clock = {
    now: () => Date.now() + clock.offset,
    onChange: (listener) => changes.on('change', listener),
    /** The session that it showed at a real time. */
    sessionAt: (time) => jumps.findLast(({ at }) => at <= time).session,
    set(session, time) {
      jumps.push({ at: Date.now(), session });
      clock.offset = zonedTime(session, time, NEW_YORK) - Date.now();
      changes.emit('change');
    },
  };
  return clock;
}

function settingsFor(
  { sources, symbols, sandbox: { quotas } },
  sandbox,
  { postgres, redis, temporal },
  home,
) {
  return {
    ...sandbox.env,
    ...Object.fromEntries(
      Object.entries(quotas).map(([name, limit]) => [
        `${name.toUpperCase()}_RATE_LIMIT_PER_MINUTE`,
        String(limit),
      ]),
    ),
    ...(!sources.includes('polygon') && { POLYGON_API_KEY: '' }),
    YAHOO_ENABLED: String(sources.includes('yahoo')),
    HISTORICAL_DATA_SOURCE: sources[0],
    POLYGON_HISTORY_YEARS: '30',
    DATA_INGESTION_ACTIVE_SYMBOLS: symbols.join(),
    ENABLE_HISTORICAL_BACKFILL: 'false',
    DATABASE_URL: postgres.url,
    REDIS_URL: redis.url,
    TEMPORAL_ADDRESS: temporal.address,
    BARKEEP_HOME: join(home, 'unused'),
  };
}

/** A connection for each question, which is asked until Postgres answers it. */
const asker = (url) =>
  async function sql(text, ...values) {
    const client = new pg.Client({ connectionString: url, options: '-c search_path=data_ingestion' });
    client.on('error', () => {});
    try {
      await client.connect();
      return (await client.query(text, values)).rows;
    } catch (error) {
      if (error instanceof pg.DatabaseError && !/^(08|57)/.test(error.code)) throw error;
      return sleep(300).then(() => sql(text, ...values));
    } finally {
      await client.end();
    }
  };

function startRun(world, [type, input, promise]) {
  const run = world.runs.start(type, input, promise);
  run.ended = run.ended.then(async () => {
    world.note(`${run.id}: ${run.failure ?? run.result?.message}`);
    if (type === 'orderMonitor') world.report('success', await auditOrderRun(world, run));
    if (promise?.optionBars) world.report('option coverage', await auditOptionRun(world, run));
  });
  return run;
}

function unleashPacking(world) {
  const { packings, outages } = world.scenario;
  // One more just before each outage, so that some are struck in the middle.
  return [...packings, ...outages.map(({ at }, share) => ({ at: at - 300, share: share % 3 }))].map(
    async ({ at, share }) => {
      await sleep(Math.max(at, 0));
      await world.sql(unpackSome(share));
      startRun(world, ['packBars', {}]);
    },
  );
}

/** So that packing has work from the first fault on, however slowly the evenings' runs get going. */
async function storeOlderBars(world) {
  const { history, symbols, minuteSymbols } = world.scenario;
  // The evenings' runs fetch the rest of these months, and so write into what is being packed.
  const days = { symbols: symbols.slice(-12), from: history[0], to: history[25] };
  const minutes = { symbols: minuteSymbols, timeframe: '1m', from: history.at(-8), to: history.at(-6) };
  await Promise.all([days, minutes].map((input) => startRun(world, ['backfill', input]).ended));
}

function runsOf({ scenario, sandbox }, evening) {
  return [
    ...ingestRuns(scenario, evening),
    ...tickRuns(scenario, evening),
    ...optionRuns(scenario, evening, sandbox),
    ...watchRuns(sandbox),
  ];
}

async function playEvenings(world) {
  const { scenario, sandbox, clock } = world;
  for (const [evening, { session, orders, corrected }] of scenario.evenings.entries()) {
    const before = scenario.evenings[evening - 1]?.session ?? scenario.history.at(-1);
    // Before the clock moves, or a slow run could take the session as settled without its correction.
    world.outdated.push(...correctBars(sandbox, corrected, before));
    amendTrades(sandbox, scenario, evening);
    clock.set(session, '17:00');
    world.note(`the evening of ${session}`);
    trade(sandbox, scenario.minuteSymbols, orders);
    for (const run of runsOf(world, evening)) startRun(world, run);
    // Leaves bars in the cache for later writes to outdate.
    const reads = scenario.symbols.map((ticker) => readAdjusted(world, ticker));
    Promise.allSettled(reads);
    await sleep(EVENING_MS);
  }
}

async function auditLedger(world) {
  world.report('coverage', await auditCoverage(world));
  world.report('tick coverage', await auditTickCoverage(world));
  world.report('option coverage', await auditOptionCoverage(world));
}

async function play(world) {
  const { scenario, sandbox, runs, report, note } = world;
  await Promise.all(Object.values(world.workers).map((each) => each.start()));
  world.reader = await App.open(loadConfig(world.env), {
    log: pino({ level: 'silent' }),
    now: world.clock.now,
  });
  await storeOlderBars(world);
  const outages = new Outages(world);
  const liftAimed = aimReplyFaults(world);
  await Promise.all([
    outages.unleash(),
    ...unleashReplyFaults(world),
    ...unleashPacking(world),
    playEvenings(world),
  ]);
  const hasEnded = await runs.endWithin(PATIENCE_MS);
  liftAimed();
  await outages.end();
  note('calm');
  if (!hasEnded) {
    return report(
      'recovery',
      runs.all.filter(({ closedAt }) => !closedAt).map(({ id }) => `${id} never ended`),
    );
  }
  await auditLedger(world);

  // Nothing is forced: whatever the faults cost must be found missing.
  await sleep(TIMING.probeAfterMs);
  const last = runsOf(world, scenario.evenings.length - 1);
  for (const each of [...last, ['packBars', {}]]) {
    const run = startRun(world, each);
    await runs.endWithin(PATIENCE_MS);
    if (run.result?.status !== 'complete')
      report('recovery', [`In the calm, ${run.id} ended as ${JSON.stringify(run.result ?? run.failure)}`]);
  }
  const crashes = Object.entries(world.workers).flatMap(([name, each]) =>
    each.crashes.map((cause) => `${name} died (${cause})`),
  );
  report('recovery', crashes);
  report('stored', await auditStored(world));
  report('packing', await auditPacking(world));
  report(
    'served',
    await auditServed(
      world,
      last.filter(([, , promise]) => promise?.range),
    ),
  );
  report('reads', await auditReads(world));
  report('account', await auditAccount(world));
  report('ticks', await auditTicks(world, last));
  report('option bars', await auditOptionBars(world));
  report('chains', await auditChains(world));
  await auditLedger(world);
  report('success', await auditSuccesses(world));
  report('quota', auditQuotas(sandbox.requests, scenario.sandbox.quotas, TIMING.windowMs));
  report('secrets', await auditSecrets(world));
}

/** Returns what each audit found, and what happened. The logs are left in `home`. */
export async function simulate(scenario, home, { isBroken, signal }) {
  const clock = startClock();
  clock.set(scenario.history.at(-1), '17:00');
  // A broken worker overspends. Were it refused, it would store too little for the other audits to find fault with.
  const quotas = isBroken ? {} : scenario.sandbox.quotas;
  const [servers, sandbox] = await Promise.all([
    startServers(home),
    startSandbox({ ...scenario.sandbox, quotas, now: clock.now, quotaWindowMs: TIMING.windowMs }),
  ]);
  const env = settingsFor(scenario, sandbox, servers.endpoints, home);
  const worker = (number) =>
    new WorkerProcess({ env, clock, isBroken, log: join(home, 'logs', `worker-${number}.log`) });
  const findings = {};
  const timeline = [];
  const world = {
    scenario,
    env,
    home,
    clock,
    servers,
    sandbox,
    workers: { 'worker 1': worker(1), 'worker 2': worker(2) },
    runs: new Runs(servers.endpoints.temporal.address),
    sql: asker(servers.endpoints.postgres.url),
    keys: {
      alpaca: [sandbox.env.ALPACA_API_KEY, sandbox.env.ALPACA_SECRET_KEY],
      polygon: [sandbox.env.POLYGON_API_KEY],
      'polygon-files': [sandbox.env.POLYGON_S3_SECRET_ACCESS_KEY].filter(Boolean),
      yahoo: [],
    },
    outdated: [],

    note: (text) => timeline.push(`${new Date().toISOString()} ${text}`),
    report(audit, problems) {
      if (problems.length > 0) findings[audit] = [...new Set([...(findings[audit] ?? []), ...problems])];
    },
  };
  try {
    const cutShort = once(signal, 'abort').then(() =>
      world.report('recovery', ['The simulation was cut short']),
    );
    await Promise.race([play(world), cutShort]);
    return { findings, timeline, runs: world.runs.all, requests: sandbox.requests };
  } finally {
    await Promise.all([...Object.values(world.workers).map((each) => each.stop()), world.runs.close()]);
    await Promise.all([sandbox.close(), servers.stop(), world.reader?.close()]);
  }
}
