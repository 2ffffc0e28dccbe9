import { setTimeout } from 'node:timers/promises';
import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import type { Db } from '../database.js';

const POLL_MS = 25;

/** The open transactions that have written something that `asOf` goes by. */
async function writers(db: Db): Promise<string[]> {
  const { rows } = await sql<{ id: string }>`
    select virtualtransaction as id from pg_locks
    where database = (select oid from pg_database where datname = current_database())
      and relation in ('fetches'::regclass, 'bar_exclusions'::regclass) and mode = 'RowExclusiveLock'`.execute(
    db,
  );
  return rows.map(({ id }) => id);
}

/**
 * The present, as a time that `asOf` will always read alike. A write is stamped a little before it commits,
 * so this waits for those under way. It holds up none.
 */
export async function settledMoment(db: Db, signal: AbortSignal): Promise<Date> {
  const { rows } = await sql<{ moment: Date }>`
    select date_trunc('milliseconds', statement_timestamp()) + interval '1 ms' as moment, pg_sleep(0.002)`.execute(
    db,
  );
  for (let open = await writers(db); open.length > 0; ) {
    await setTimeout(POLL_MS, undefined, { signal });
    const still = await writers(db);
    open = open.filter((id) => still.includes(id));
  }
  return present(rows[0]).moment;
}
