import { NotFoundError } from '../base/errors.js';
import type { AccountState, Instant, Login } from '../market/account.js';
import { type Account, accountOfLogin, listAccounts } from '../store/accounts/accounts.js';
import { readLatest } from '../store/accounts/history.js';
import { type LedgerRow, readLedger } from '../store/accounts/reads.js';
import { openTroublesLike } from '../store/alerts/troubles.js';
import type { Db } from '../store/database.js';

const FILLS_SHOWN = 20;
const NOTHING_STORED =
  'Nothing is stored for this account. With ALPACA_API_KEY and ALPACA_SECRET_KEY set, fetch it with: barkeep account --refresh';

export interface AccountReport extends AccountState {
  readonly ageSeconds: number;
  readonly ordersAsOf: Instant | null;
  readonly ordersAgeSeconds: number | null;
  readonly openOrders: readonly LedgerRow[];
  /** The latest, newest first. */
  readonly fills: readonly LedgerRow[];
  readonly alerts: readonly { severity: string; message: string }[];
}

/** The named account, or else the keys' own. With neither, the only one: it never guesses between paper and live. */
export async function chooseAccount(db: Db, login: Login | undefined, name?: string): Promise<Account> {
  const all = await listAccounts(db);
  const own = login && (await accountOfLogin(db, login));
  const named = all.filter(({ environment, account }) => !name || name === environment || name === account);
  const [chosen, another] = login && !name ? [own] : named;
  if (chosen && !another) return chosen;
  if (all.length === 0 || (login && !name)) throw new NotFoundError(NOTHING_STORED);
  const choices = all.map(({ environment, account }) => `${account} (${environment})`).join(', ');
  throw new NotFoundError(`Name one account with --account. Stored: ${choices}.`);
}

function secondsSince(time: number, now: number): number {
  return Math.max(0, Math.round((now - time) / 1000));
}

export function ageOf(time: Date | null, now: number): number | null {
  return time && secondsSince(Number(time), now);
}

/** From Postgres alone, so it answers whether or not the broker and Redis do. */
export async function accountReport(db: Db, account: Account, now: number): Promise<AccountReport> {
  const { state } = await readLatest(db, account.id);
  if (!state) throw new NotFoundError(NOTHING_STORED);
  const { environment, account: id, asOf, positions, ...figures } = state;
  const troubles = await openTroublesLike(db, `account:${account.id}:%`);
  return {
    environment,
    account: id,
    asOf,
    ageSeconds: secondsSince(Date.parse(asOf), now),
    ordersAsOf: account.ordersCheckedAt?.toISOString() ?? null,
    ordersAgeSeconds: ageOf(account.ordersCheckedAt, now),
    ...figures,
    positions,
    openOrders: await readLedger(db, account.id, 'orders', { onlyOpen: true }),
    fills: await readLedger(db, account.id, 'fills', { latest: FILLS_SHOWN }),
    alerts: troubles.map(({ severity, message }) => ({ severity, message })),
  };
}
