import { createHash } from 'node:crypto';
import { type RawBuilder, sql } from 'kysely';
import { present } from '../../base/errors.js';
import type { AccountState, Balances, Decimal, Position } from '../../market/account.js';
import { type IsoDate, NEW_YORK } from '../../market/dates.js';
import type { Db } from '../database.js';
import type { Reconciliation } from './reconciliation.js';
import { rowsLike } from './rows.js';

/** From one recorded close to the next. */
export interface Period {
  /** The first of the two. */
  readonly close: IsoDate;
  readonly opening: Decimal;
  /** Null if a transfer has no value. */
  readonly transfers: Decimal | null;
  /** Null if a transfer has turned up since it was seen, and may or may not be in it. */
  readonly high: Decimal | null;
}

const IN_FORCE = sql`status is distinct from 'canceled'`;

/** Securities are transferred with an amount of zero, which is not their value. */
function transfersIn(accountId: number, days: RawBuilder<unknown>): RawBuilder<unknown> {
  return sql`(
    select case when bool_or(net_amount is null or (moves_shares and net_amount = 0)) then null
                else coalesce(sum(net_amount), 0) end
    from broker_activities t where account_id = ${accountId} and is_transfer and ${IN_FORCE} and ${days})`;
}

export async function recordClose(
  db: Db,
  accountId: number,
  close: { date: IsoDate; equity: Decimal },
  equityNow: Decimal,
): Promise<void> {
  await sql`
    insert into account_closes as stored
    values (${accountId}, ${close.date}, ${close.equity}, ${equityNow}, ${transfersIn(accountId, sql`date > ${close.date}`)})
    on conflict (account_id, date) do update
    set equity = excluded.equity, next_high = excluded.next_high, next_transfers = excluded.next_transfers
    where excluded.next_high > stored.next_high
       or (excluded.equity, excluded.next_transfers) is distinct from (stored.equity, stored.next_transfers)`.execute(
    db,
  );
}

/** Oldest first. Transfers are summed afresh, so one that is posted late corrects the past. */
export async function periodsUntil(db: Db, accountId: number, lastClose: IsoDate): Promise<Period[]> {
  const { rows } = await sql<Period>`
    select date as close, equity as opening, transfers, case when transfers = next_transfers then next_high end as high
    from (
      select *, lead(date, 1, 'infinity') over (order by date) as until
      from account_closes where account_id = ${accountId} and date <= ${lastClose}
    ) c
    cross join lateral ${transfersIn(accountId, sql`t.date > c.date and t.date <= c.until`)} as moved (transfers)
    order by date`.execute(db);
  return rows;
}

/** Writes nothing if the latest snapshot is the same. */
export async function saveSnapshot(
  db: Db,
  accountId: number,
  takenAt: string,
  balances: Balances,
  positions: readonly Position[],
): Promise<void> {
  const digest = createHash('sha256')
    .update(JSON.stringify([balances, positions]))
    .digest('base64url');
  const columns = sql`
    account_id, taken_at, digest, status, restrictions, currency, equity, last_equity, cash, buying_power,
    long_market_value, short_market_value, initial_margin, maintenance_margin`;
  const { rows } = await sql<{ snapshotId: number }>`
    insert into account_snapshots (${columns})
    select ${columns} from ${rowsLike('account_snapshots', [balances], { accountId, takenAt, digest })}
    where digest is distinct from (
      select digest from account_snapshots where account_id = ${accountId} order by id desc limit 1)
    returning id as "snapshotId"`.execute(db);
  if (!rows[0]) return;
  await sql`insert into snapshot_positions select * from ${rowsLike('snapshot_positions', positions, rows[0])}`.execute(
    db,
  );
}

/** Keeps only the last snapshot of each day in New York before a given one. */
export async function thinSnapshots(db: Db, accountId: number, before: IsoDate): Promise<void> {
  await sql`
    delete from account_snapshots where id in (
      select id from (
        select id, max(id) over (partition by day) as last
        from account_snapshots, cast(taken_at at time zone ${NEW_YORK} as date) as day
        where account_id = ${accountId} and day < ${before}
      ) old where id < last)`.execute(db);
}

interface Latest {
  readonly state: AccountState | null;
  readonly reconciliation: Reconciliation | null;
}

export async function readLatest(db: Db, accountId: number): Promise<Latest> {
  const { rows } = await sql<Latest>`
    select state, reconciliation from broker_accounts where id = ${accountId}`.execute(db);
  return rows[0] ?? { state: null, reconciliation: null };
}

export async function saveLatest(
  db: Db,
  accountId: number,
  { state, reconciliation }: Latest,
): Promise<void> {
  await sql`
    update broker_accounts set state = ${state}, reconciliation = ${reconciliation} where id = ${accountId}`.execute(
    db,
  );
}

/** What fills and other activities add up to. A coin has a slash in those, and none as a position. */
export async function explainedQuantities(db: Db, accountId: number): Promise<Map<string, Decimal>> {
  const { rows } = await sql<{ symbol: string; qty: Decimal }>`
    select replace(symbol, '/', '') as symbol, sum(qty) as qty
    from (
      select symbol, case when side like 'buy%' then qty else -qty end as qty
      from broker_fills where account_id = ${accountId}
      union all
      select symbol, qty from broker_activities where account_id = ${accountId} and moves_shares and ${IN_FORCE}
    ) moves
    where symbol is not null and qty is not null group by 1`.execute(db);
  return new Map(rows.map(({ symbol, qty }) => [symbol, qty]));
}

/** The dollars that all fills have brought, and all other activities. An option's price is for one of 100 shares. */
export async function explainedCash(
  db: Db,
  accountId: number,
): Promise<{ traded: Decimal; listed: Decimal }> {
  const { rows } = await sql<{ traded: Decimal; listed: Decimal }>`
    select (
      select coalesce(sum(case when side like 'buy%' then -qty else qty end * price
                          * case when symbol ~ '[0-9]{6}[CP][0-9]{8}$' then 100 else 1 end), 0)
      from broker_fills where account_id = ${accountId} and symbol !~ '/(?!USD$)') as traded, (
      select coalesce(sum(net_amount), 0)
      from broker_activities where account_id = ${accountId} and ${IN_FORCE}) as listed`.execute(db);
  return present(rows[0]);
}
