import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'kysely';
import type pg from 'pg';
import { type Database, type Db, LOCKS } from '../database.js';

// Each worker holds a shared advisory lock. Postgres drops it the moment the worker dies, whereas Temporal
// goes on listing a dead poller for minutes.

export async function countWorkers(db: Db): Promise<number> {
  const { rows } = await sql<{ count: number }>`
    select count(*) from pg_locks
    where locktype = 'advisory' and classid = ${LOCKS.worker}
      and database = (select oid from pg_database where datname = current_database())`.execute(db);
  return rows[0]?.count ?? 0;
}

/** Counts this process as a worker, across restarts of Postgres, until the returned function is called. */
export async function announceWorker(database: Database): Promise<() => void> {
  let held: pg.PoolClient | undefined;
  let stopped = false;

  function drop(): void {
    held?.release(true);
    held = undefined;
  }

  async function hold(): Promise<void> {
    const client = await database.connect();
    held = client;
    await client.query('select pg_advisory_lock_shared($1, 0)', [LOCKS.worker]);
    if (stopped) drop();
    else client.once('end', regain);
  }

  async function regain(): Promise<void> {
    drop();
    while (!stopped && !held) {
      await sleep(1000, undefined, { ref: false });
      if (!stopped) await hold().catch(drop);
    }
  }

  await hold();
  return () => {
    stopped = true;
    drop();
  };
}
