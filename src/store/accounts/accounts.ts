import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import type { Environment, Login } from '../../market/account.js';
import { type Db, lock } from '../database.js';

export interface Account {
  readonly id: number;
  readonly environment: Environment;
  /** The broker's id for it. */
  readonly account: string | null;
  readonly firstSeen: Date;
  readonly ordersCheckedAt: Date | null;
}

const ACCOUNT = sql`
  id, environment, broker_id as account, first_seen as "firstSeen", orders_checked_at as "ordersCheckedAt"`;

/** Monitors and the stream take turns at writing, until the transaction ends. */
export function lockAccounts(db: Db): Promise<void> {
  return lock(db, 'accounts');
}

export async function accountOfLogin(db: Db, { environment, keyHash }: Login): Promise<Account | undefined> {
  const { rows } = await sql<Account>`
    select ${ACCOUNT} from broker_accounts where environment = ${environment} and key_hash = ${keyHash}`.execute(
    db,
  );
  return rows[0];
}

/** The one that was checked last comes first. */
export async function listAccounts(db: Db): Promise<Account[]> {
  const { rows } = await sql<Account>`
    select ${ACCOUNT} from broker_accounts order by state ->> 'asOf' desc nulls last, id`.execute(db);
  return rows;
}

/** The account that a key leads to. Streamed updates do not name theirs, so a new key gets a nameless one. */
export async function ensureAccount(db: Db, login: Login, now: number): Promise<Account> {
  const known = await accountOfLogin(db, login);
  if (known) return known;
  await sql`
    insert into broker_accounts (environment, key_hash, first_seen)
    values (${login.environment}, ${login.keyHash}, ${new Date(now)}) on conflict do nothing`.execute(db);
  return present(await accountOfLogin(db, login));
}

/** Records which account a key leads to. A new key of a known account goes on with its history. */
export async function identifyAccount(db: Db, login: Login, brokerId: string, now: number): Promise<Account> {
  await lockAccounts(db);
  const current = await ensureAccount(db, login, now);
  if (current.account === brokerId) return current;
  const isKnown = (await listAccounts(db)).some(
    ({ environment, account }) => environment === login.environment && account === brokerId,
  );
  if (current.account === null && !isKnown) {
    await sql`update broker_accounts set broker_id = ${brokerId} where id = ${current.id}`.execute(db);
    return { ...current, account: brokerId };
  }
  // What the stream gave a nameless account is read again over REST.
  await sql`delete from broker_accounts where id = ${current.id} and broker_id is null`.execute(db);
  await sql`update broker_accounts set key_hash = null where id = ${current.id}`.execute(db);
  const { rows } = await sql<Account>`
    insert into broker_accounts (environment, broker_id, key_hash, first_seen)
    values (${login.environment}, ${brokerId}, ${login.keyHash}, ${new Date(now)})
    on conflict (environment, broker_id) do update set key_hash = excluded.key_hash
    returning ${ACCOUNT}`.execute(db);
  return present(rows[0]);
}
