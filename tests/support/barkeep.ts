// Barkeep inside the test's own process, on real Postgres, Redis and Temporal, with a clock that tests can move.
import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CompiledQuery } from 'kysely';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import type { Summary } from '../../src/ingest/contract.js';
import { parseBarQuery } from '../../src/query/bar-query.js';
import { queryBars } from '../../src/query/bars.js';
import { App } from '../../src/runtime/app.js';
import { loadConfig } from '../../src/runtime/config.js';
import { startWorker } from '../../src/runtime/worker.js';
import { startSandbox } from '../../src/sandbox/index.js';
import { requireSymbol } from '../../src/symbols/resolve.js';
import { createDatabase, createNamespace, redisUrl, temporal, uniquePrefix } from './services.js';

/** A Wednesday evening in New York, after the close. */
export const NOW = '2025-10-15T21:00:00Z';

export interface Options {
  now?: string;
  env?: Record<string, string>;
  sandbox?: Parameters<typeof startSandbox>[0];
  timing?: Record<string, number>;
  worker?: boolean;
}

/** A fresh database, namespace and key prefix, and a sandbox to fill them from. All end with the test. */
export async function startBarkeep(options: Options = {}) {
  let offset = Date.parse(options.now ?? NOW) - Date.now();
  const now = () => Date.now() + offset;
  const [database, namespace, sandbox] = await Promise.all([
    createDatabase(),
    createNamespace(),
    startSandbox({ now, extraSymbols: 0, ...options.sandbox }),
  ]);
  const env = {
    ...sandbox.env,
    DATABASE_URL: database.url,
    REDIS_URL: redisUrl(),
    BARKEEP_REDIS_PREFIX: uniquePrefix(),
    TEMPORAL_ADDRESS: temporal().address,
    TEMPORAL_NAMESPACE: namespace,
    BARKEEP_HOME: join(tmpdir(), `barkeep-unused-${namespace}`),
    POLYGON_HISTORY_YEARS: '30',
    DATA_INGESTION_ACTIVE_SYMBOLS: 'AAPL,MSFT,NVDA',
    ...options.env,
  };
  const logs: string[] = [];
  const log = pino({ level: 'debug' }, { write: (line) => logs.push(line) });
  const apps: App[] = [];
  onTestFinished(async () => {
    await Promise.all(apps.map((each) => each.close()));
    await Promise.all([sandbox.close(), database.drop()]);
  });

  /** Another process's worth of connections. */
  async function open(overrides: Record<string, string> = {}) {
    const opened = await App.open(loadConfig({ ...env, ...overrides }), { log, now });
    apps.push(opened);
    return opened;
  }

  async function addWorker() {
    const opened = await open();
    await startWorker(opened, { timing: { backoffMs: 5, ...options.timing } });
    return opened;
  }

  const app = await (options.worker === false ? open() : addWorker());

  async function start(type: string, ...args: unknown[]) {
    const { workflow } = await app.temporal();
    return workflow.start(type, { workflowId: `${type}-${randomUUID()}`, taskQueue: 'barkeep', args });
  }

  const run = async <Result = Summary>(type: string, ...args: unknown[]): Promise<Result> =>
    (await start(type, ...args)).result();

  const read = async (symbol: string, query: object = {}) =>
    queryBars(app, await requireSymbol(app.database.db, symbol), parseBarQuery(query));

  async function sql(text: string, ...values: unknown[]) {
    return (await app.database.db.executeQuery<Record<string, unknown>>(CompiledQuery.raw(text, values)))
      .rows;
  }

  return {
    app,
    env,
    sandbox,
    logs,
    now,
    open,
    addWorker,
    start,
    run,
    read,
    sql,
    backfill: (input?: object) => run('backfill', input),
    eod: (input?: object) => run('dailyEod', input),
    bars: async (symbol: string, query: object = {}) =>
      (await read(symbol, { adjust: 'raw', ...query })).bars,
    setClock(time: string) {
      offset = Date.parse(time) - Date.now();
    },
    /** The paths asked of a provider since the last call. It empties the whole log. */
    takeRequests(provider?: string) {
      const taken = sandbox.requests.splice(0);
      return taken.filter((each) => !provider || each.provider === provider).map(({ path }) => path);
    },
    /** What `bars` should give for a ticker, according to the sandbox. */
    truth(ticker: string, from: string, to: string, source = 'polygon', symbol = ticker) {
      return sandbox.market.bars(ticker, { from, to }).map(({ date, open, high, low, close, volume }) => ({
        symbol,
        date,
        open,
        high,
        low,
        close,
        volume,
        source,
      }));
    },
    /** Changes whenever any row of any table is written. */
    async fingerprint() {
      const tables = await sql(
        `select tablename from pg_tables where schemaname = 'data_ingestion' and tablename <> 'provider_status' order by 1`,
      );
      const versions = tables.map(
        ({ tablename }) =>
          `select '${tablename}' as name, count(*), sum(xmin::text::bigint)::text from ${tablename}`,
      );
      return sql(versions.join(' union all '));
    },
  };
}

export type Barkeep = Awaited<ReturnType<typeof startBarkeep>>;

export const NO_ALPACA = { ALPACA_API_KEY: '', ALPACA_SECRET_KEY: '' };
export const POLYGON_ONLY = { ...NO_ALPACA, YAHOO_ENABLED: 'false' };
export const YAHOO_ONLY = { ...NO_ALPACA, POLYGON_API_KEY: '' };
