import { Kysely, PostgresDialect, type PostgresPoolClient, sql } from 'kysely';
import pg from 'pg';
import type { Logger } from 'pino';
import { messageOf } from '../base/errors.js';
import { maskPassword } from '../base/secrets.js';
import { parseMultirange } from './multirange.js';
import type { Schema } from './schema.js';

export const SCHEMA = 'data_ingestion';

/** Runs statements, inside a transaction or not. */
export type Db = Kysely<Schema>;

export interface Transaction {
  readonly db: Db;
  /** The same connection, for COPY. */
  readonly client: pg.PoolClient;
}

/** The first key of every advisory lock, so that ours cannot meet an application's in the same database. */
export const LOCKS = {
  registry: 0x6261_7201,
  load: 0x6261_7203,
  month: 0x6261_7207,
  worker: 0x6261_7204,
  findings: 0x6261_7210,
  events: 0x6261_7205,
  /** Taken by the SQL function `spend_request`. */
  quota: 0x6261_7206,
  spec: 0x6261_7240,
  stream: 0x6261_7230,
  accounts: 0x6261_7220,
  files: 0x6261_7270,
  history: 0x6261_7280,
  adjustments: 0x6261_7290,
};

const DATE_MULTIRANGE = 4535;
const types = new pg.TypeOverrides();
// By default a date becomes a Date at the host's midnight, and a count becomes a string.
types.setTypeParser(pg.types.builtins.DATE, String);
types.setTypeParser(pg.types.builtins.INT8, Number);
types.setTypeParser(DATE_MULTIRANGE, parseMultirange);

/** By default, a machine that vanishes would keep its locks, or its peer waiting, for over two hours. */
const KEEP_ALIVE_S = 60;

// A batch of bars fits in 32 MB, where the defaults would spill its merge to disk.
const SESSION_SETTINGS = `
  set search_path = ${SCHEMA}; set timezone = 'UTC'; set datestyle = 'ISO'; set extra_float_digits = 1;
  set jit = off; set work_mem = '32MB'; set temp_buffers = '32MB';
  set tcp_keepalives_idle = ${KEEP_ALIVE_S}; set tcp_keepalives_interval = 10`;

const statementNames = new Map<string, string>();
let statementsNamed = 0;

/** Postgres refuses a prepared statement for good once a migration changes its columns. New names prepare anew. */
function outlastingMigration<Result>(read: () => Promise<Result>): Promise<Result> {
  return read().catch((error: unknown) => {
    if (!(error instanceof pg.DatabaseError && error.routine === 'RevalidateCachedQuery')) throw error;
    statementNames.clear();
    return read();
  });
}

type Query = (text: string, values: unknown[]) => Promise<pg.QueryResult>;

/** A prepared statement is parsed once for each connection, and keeps its plan. */
function preparing(client: pg.PoolClient): Query {
  return (text, values) => {
    if (!statementNames.has(text)) statementNames.set(text, `barkeep_${statementsNamed++}`);
    return client.query({ name: statementNames.get(text), text, values });
  };
}

/** A connection runs one statement at a time, and the driver warns if it is left to queue them. */
function inTurn(query: Query): Query {
  let last: Promise<unknown> = Promise.resolve();
  return (text, values) => {
    const result = last.then(() => query(text, values));
    last = result.catch(() => undefined);
    return result;
  };
}

/** Statements on a borrowed connection. */
function lend(query: Query, release: () => void): PostgresPoolClient {
  // Kysely's type also takes a cursor, which nothing here uses.
  return { query: query as unknown as PostgresPoolClient['query'], release };
}

function dbOver(connect: () => Promise<PostgresPoolClient>): Db {
  return new Kysely({ dialect: new PostgresDialect({ pool: { connect, end: async () => undefined } }) });
}

function poolOf(url: string, max: number, log: Logger): pg.Pool {
  const pool = new pg.Pool({
    connectionString: url,
    application_name: 'barkeep',
    max,
    connectionTimeoutMillis: 10_000,
    keepAlive: true,
    keepAliveInitialDelayMillis: KEEP_ALIVE_S * 1000,
    types,
    onConnect: async (client) => {
      // An unheard error event ends the process. The statement in flight is rejected with it anyway.
      client.on('error', () => undefined);
      await client.query(SESSION_SETTINGS);
    },
  });
  pool.on('error', (error) => log.warn({ reason: error.message }, 'Lost an idle Postgres connection'));
  return pool;
}

const SNAPSHOT = 'isolation level repeatable read read only';

/** Each has a connection of its own, beside the 12 that all other work shares. */
export const MAX_LONG_READS = 16;

export class Database {
  readonly db: Db;
  /** For hot reads. Every text that it runs is kept, so there must be few. */
  readonly prepared: Db;
  readonly #pool: pg.Pool;
  readonly #longReads: pg.Pool;
  readonly #address: string;

  constructor(url: string, log: Logger) {
    this.#address = maskPassword(url);
    this.#pool = poolOf(url, 12, log);
    this.#longReads = poolOf(url, MAX_LONG_READS, log);
    this.db = new Kysely({ dialect: new PostgresDialect({ pool: this.#pool }) });
    this.prepared = dbOver(async () => {
      const client = await this.connect();
      const query: Query = (text, values) => outlastingMigration(() => preparing(client)(text, values));
      return lend(query, () => client.release());
    });
  }

  /** Lends a connection, which the caller must release. */
  connect(): Promise<pg.PoolClient> {
    return this.#pool.connect();
  }

  async transaction<Result>(
    work: (tx: Transaction) => Promise<Result>,
    mode = '',
    prepare = false,
  ): Promise<Result> {
    const client = await this.connect();
    const lent = lend(inTurn(prepare ? preparing(client) : client.query.bind(client)), () => undefined);
    try {
      await client.query(`begin ${mode}`);
      const result = await work({ client, db: dbOver(async () => lent) });
      await client.query('commit');
      client.release();
      return result;
    } catch (error) {
      // Closing the connection rolls back, even from the middle of a COPY.
      client.release(true);
      throw error;
    }
  }

  /** Runs several reads on one state of the data. */
  snapshot<Result>(read: (db: Db) => Promise<Result>): Promise<Result> {
    return this.transaction(({ db }) => read(db), SNAPSHOT);
  }

  /** A snapshot whose statements are `prepared`. After a migration, `read` may run twice. */
  preparedSnapshot<Result>(read: (db: Db) => Promise<Result>): Promise<Result> {
    return outlastingMigration(() => this.transaction(({ db }) => read(db), SNAPSHOT, true));
  }

  /** A snapshot that may last, and keeps no other work waiting. Aborting ends it, with any statement in flight. */
  async longSnapshot(signal: AbortSignal): Promise<{ db: Db; close(): Promise<void> }> {
    const client = await this.#longReads.connect();
    const abort = (): void => client.release(true);
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort);
    await client.query(`begin ${SNAPSHOT}`);
    const lent = lend(inTurn(preparing(client)), () => undefined);
    async function close(): Promise<void> {
      await client.query('commit');
      signal.removeEventListener('abort', abort);
      if (!signal.aborted) client.release();
    }
    return { db: dbOver(async () => lent), close };
  }

  async ping(): Promise<void> {
    await sql`select 1`.execute(this.db);
  }

  async requireReachable(): Promise<void> {
    await this.ping().catch((error) => {
      const fix = 'Check DATABASE_URL, or unset it to have Barkeep run its own.';
      throw new Error(`Cannot use Postgres at ${this.#address}: ${messageOf(error)}. ${fix}`);
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.#pool.end(), this.#longReads.end()]);
  }
}

/** Holds advisory locks until the transaction ends. Several keys are taken in the order given. */
export async function lock(
  db: Db,
  kind: keyof typeof LOCKS,
  keys: number | readonly number[] = 0,
  shared = false,
): Promise<void> {
  const take = sql.raw(shared ? 'pg_advisory_xact_lock_shared' : 'pg_advisory_xact_lock');
  await sql`select ${take}(${LOCKS[kind]}::int, key) from unnest(${[keys].flat()}::int[]) key`.execute(db);
}

export const UNDEFINED_TABLE = '42P01';

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof pg.DatabaseError && codes.includes(error.code ?? '');
}
