import { sql } from 'kysely';
import type { Activity, Fill, UnreadableRecord } from '../../market/account.js';
import type { Db } from '../database.js';
import { rowsLike, updateChanged } from './rows.js';

const FILL_COLUMNS = ['order_id', 'symbol', 'side', 'qty', 'price', 'cum_qty', 'time'];
const ACTIVITY_COLUMNS =
  'type sub_type date net_amount symbol qty per_share_amount status description is_transfer moves_shares'.split(
    ' ',
  );

/** The stream and the list do not promise each other's ids, but an order reaches each filled quantity once. */
const SAME_FILL = sql`
  stored.account_id = given.account_id and stored.order_id = given.order_id
  and (stored.cum_qty = given.cum_qty or stored.execution_id = given.execution_id)`;

/** Returns how many are new or changed. A listed fill takes the place of the streamed one. Needs the accounts' lock. */
export async function saveFills(db: Db, accountId: number, fills: readonly Fill[]): Promise<number> {
  if (fills.length === 0) return 0;
  const given = rowsLike('broker_fills', fills, { accountId });
  const replaced = await sql`
    delete from broker_fills stored using ${given} given
    where stored.activity_id is null and given.activity_id is not null and ${SAME_FILL}`.execute(db);
  const written = await sql`
    insert into broker_fills as stored
    select distinct on (coalesce(activity_id, order_id || cum_qty)) * from ${given} given
    where activity_id is not null or not exists (select from broker_fills stored where ${SAME_FILL})
    on conflict (account_id, activity_id) ${updateChanged(FILL_COLUMNS)}`.execute(db);
  return Number(written.numAffectedRows) - Number(replaced.numAffectedRows);
}

/** Returns how many are new or changed. */
export async function saveActivities(
  db: Db,
  accountId: number,
  activities: readonly Activity[],
): Promise<number> {
  if (activities.length === 0) return 0;
  const { numAffectedRows } = await sql`
    insert into broker_activities as stored
    select distinct on (activity_id) * from ${rowsLike('broker_activities', activities, { accountId })}
    on conflict (account_id, activity_id) ${updateChanged(ACTIVITY_COLUMNS)}`.execute(db);
  return Number(numAffectedRows);
}

export async function quarantineRecords(
  db: Db,
  accountId: number,
  records: readonly UnreadableRecord[],
): Promise<void> {
  if (records.length === 0) return;
  await sql`
    insert into account_quarantine (account_id, key, reason, content)
    select distinct on (key) account_id, key, reason, content
    from ${rowsLike('account_quarantine', records, { accountId })}
    on conflict (account_id, key) do update
    set reason = excluded.reason, content = excluded.content, last_seen = now()`.execute(db);
}

/** For records that have since been read. */
export async function releaseRecords(db: Db, accountId: number, keys: readonly string[]): Promise<void> {
  if (keys.length === 0) return;
  await sql`delete from account_quarantine where account_id = ${accountId} and key = any(${keys})`.execute(
    db,
  );
}
