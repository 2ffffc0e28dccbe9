import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'kysely';
import type pg from 'pg';
import { type Database, type Db, LOCKS } from '../database.js';

export interface StreamStatus {
  readonly source: string | null;
  readonly state: 'connecting' | 'streaming' | 'silent' | 'down' | 'stopped';
  readonly reason: string | null;
}

export interface StreamListing extends StreamStatus {
  readonly name: string;
  /** Since its holder last reported. */
  readonly ageMs: number;
}

export async function listStreams(db: Db): Promise<StreamListing[]> {
  const { rows } = await sql<StreamListing>`
    select name, source, state, reason, 1000 * date_part('epoch', now() - seen_at) as "ageMs"
    from live_streams order by name`.execute(db);
  return rows;
}

interface Tenure {
  readonly name: string;
  readonly leaseMs: number;
  readonly signal: AbortSignal;
  status(): StreamStatus;
  /** Must drop its connection the moment that the signal aborts. */
  work(signal: AbortSignal): Promise<void>;
}

const RENEWALS_A_LEASE = 5;

/**
 * Works while this process holds the stream's advisory lock, and returns at once if another does.
 *
 * The lock alone is not enough, since a restart of Postgres frees it without telling its holder. So a holder stops
 * when it has not renewed its lease in time, and a successor first waits for that lease to run out.
 */
export async function holdStream(database: Database, tenure: Tenure): Promise<void> {
  const { name, leaseMs } = tenure;
  const client = await database.connect();
  let taken = true;
  try {
    const { rows } = await client.query('select pg_try_advisory_lock($1, hashtext($2)) as taken', [
      LOCKS.stream,
      name,
    ]);
    taken = rows[0].taken;
    if (!taken) return;
    // Frees the lock of a holder that is frozen or cut off.
    await client.query(`set idle_session_timeout = ${Math.ceil(2 * leaseMs)}`);
    const last = (await listStreams(database.db)).find((each) => each.name === name);
    const leftMs = last && last.state !== 'stopped' ? leaseMs - Math.max(0, last.ageMs) : 0;
    if (leftMs > 0) await sleep(leftMs, undefined, { signal: tenure.signal });
    await workUnderLease(client, tenure);
  } finally {
    client.release(taken);
  }
}

async function workUnderLease(client: pg.PoolClient, tenure: Tenure): Promise<void> {
  const { name, leaseMs } = tenure;
  const held = new AbortController();
  const end = (): void => held.abort();
  let expiry: NodeJS.Timeout | undefined;

  /** Goes over the lock's own connection, so that only the holder can. */
  async function renew({ source, state, reason }: StreamStatus): Promise<void> {
    const askedAt = performance.now();
    await client.query(
      `insert into live_streams values ($1, $2, $3, $4, now())
       on conflict (name) do update set (source, state, reason, seen_at) = ($2, $3, $4, now())`,
      [name, source, state, reason],
    );
    clearTimeout(expiry);
    expiry = setTimeout(end, askedAt + leaseMs - performance.now()).unref();
  }

  await renew(tenure.status());
  const renewals = setInterval(() => renew(tenure.status()).catch(end), leaseMs / RENEWALS_A_LEASE);
  client.once('error', end).once('end', end);
  tenure.signal.addEventListener('abort', end, { signal: held.signal });
  try {
    if (!tenure.signal.aborted) await tenure.work(held.signal);
  } finally {
    end();
    clearInterval(renewals);
  }
  if (!tenure.signal.aborted) throw new Error('The lock in Postgres was lost.');
  const farewell = renew({ ...tenure.status(), state: 'stopped', reason: null });
  await Promise.race([farewell, sleep(leaseMs, undefined, { ref: false })]);
}
