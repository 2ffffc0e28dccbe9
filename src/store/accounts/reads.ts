import { type RawBuilder, sql } from 'kysely';
import { present } from '../../base/errors.js';
import { type IsoDate, NEW_YORK } from '../../market/dates.js';
import type { Db } from '../database.js';
import { columnOf } from './rows.js';

export type LedgerRow = Readonly<Record<string, string | null>>;

const LEDGERS = {
  orders: {
    table: 'broker_orders',
    order: ['submittedAt', 'orderId'],
    fields: `orderId parentId clientOrderId symbol assetClass side type orderClass timeInForce status qty notional
      filledQty filledAvgPrice limitPrice stopPrice trailPrice trailPercent replaces replacedBy submittedAt
      updatedAt filledAt`,
  },
  fills: {
    table: 'broker_fills',
    order: ['time', 'orderId', 'cumQty'],
    fields: 'time symbol side qty price cumQty orderId activityId',
  },
  activities: {
    table: 'broker_activities',
    order: ['date', 'activityId'],
    fields: 'date type subType netAmount symbol qty perShareAmount status description activityId',
  },
} as const;

export type Ledger = keyof typeof LEDGERS;

interface LedgerQuery {
  /** Days in New York. An order's is that of its submission. */
  readonly from?: IsoDate;
  readonly to?: IsoDate;
  /** Of orders. */
  readonly onlyOpen?: boolean;
  /** Only so many, newest first. */
  readonly latest?: number;
  /** How many to skip. */
  readonly offset?: number;
}

export function fieldsOfLedger(ledger: Ledger): string[] {
  return LEDGERS[ledger].fields.split(/\s+/);
}

function column(field: string): RawBuilder<unknown> {
  return sql.ref(`stored.${columnOf(field)}`);
}

function matching(accountId: number, ledger: Ledger, query: LedgerQuery): RawBuilder<unknown> {
  const { table, order } = LEDGERS[ledger];
  const { from = '-infinity', to = 'infinity', onlyOpen } = query;
  const day =
    order[0] === 'date' ? column('date') : sql`(${column(order[0])} at time zone ${NEW_YORK})::date`;
  return sql`${sql.table(table)} stored
    where account_id = ${accountId} and ${day} between ${from} and ${to} and ${onlyOpen ? sql`is_open` : sql`true`}`;
}

/** Over all pages. */
export async function countLedger(
  db: Db,
  accountId: number,
  ledger: Ledger,
  query: LedgerQuery,
): Promise<number> {
  const { rows } = await sql<{ total: number }>`
    select count(*) as total from ${matching(accountId, ledger, query)}`.execute(db);
  return present(rows[0]).total;
}

/** Oldest first, and all as text: amounts keep their digits, and times their microseconds. */
export async function readLedger(
  db: Db,
  accountId: number,
  ledger: Ledger,
  query: LedgerQuery,
): Promise<LedgerRow[]> {
  const { order } = LEDGERS[ledger];
  const { latest, offset = 0 } = query;
  const selected = fieldsOfLedger(ledger).map((field) =>
    /^time$|At$/.test(field)
      ? sql`to_char(${column(field)}, 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"') as ${sql.ref(field)}`
      : sql`${column(field)} as ${sql.ref(field)}`,
  );
  const { rows } = await sql<LedgerRow>`
    select ${sql.join(selected)} from ${matching(accountId, ledger, query)}
    order by ${sql.join(order.map((field) => sql`${column(field)} ${latest ? sql`desc` : sql`asc`}`))}
    limit ${latest ?? null} offset ${offset}`.execute(db);
  return rows;
}

/** `unknown` counts the orders that the broker answered for with a refusal. */
export async function countQuarantined(
  db: Db,
  accountId: number,
): Promise<{ unreadable: number; unknown: number }> {
  const { rows } = await sql<{ unreadable: number; unknown: number }>`
    select count(content) as unreadable, count(*) - count(content) as unknown
    from account_quarantine where account_id = ${accountId}`.execute(db);
  return present(rows[0]);
}
