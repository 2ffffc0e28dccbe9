// Keeps exports, and imports, out of each other's way.
import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'kysely';
import { present } from '../base/errors.js';
import { type Database, type Db, LOCKS } from './database.js';

const POLL_MS = 100;

/** Whether this transaction is the only one to hold a name, such as an export's path. It stays so until it ends. */
export async function tryToHold(db: Db, name: string): Promise<boolean> {
  const { rows } = await sql<{ taken: boolean }>`
    select pg_try_advisory_xact_lock(${LOCKS.files}::int, hashtext(${name})) as taken`.execute(db);
  return present(rows[0]).taken;
}

/** Does some work once nobody else holds the name. Waiting takes no connection, since the holder needs them. */
export async function whileHolding<Result>(
  database: Database,
  name: string,
  signal: AbortSignal,
  work: () => Promise<Result>,
): Promise<Result> {
  for (;;) {
    const done = await database.transaction(async ({ db }) => {
      if (!(await tryToHold(db, name))) return undefined;
      // The work runs on other connections, so this one looks idle.
      await sql`set local idle_in_transaction_session_timeout = 0`.execute(db);
      return { result: await work() };
    });
    if (done) return done.result;
    await sleep(POLL_MS, undefined, { signal });
  }
}
