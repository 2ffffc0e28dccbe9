import Big from 'big.js';
import type { AccountState, Balances, Performance, Position } from '../market/account.js';
import { addDays, type IsoDate, localDate, NEW_YORK } from '../market/dates.js';
import { type Account, lockAccounts } from '../store/accounts/accounts.js';
import {
  explainedCash,
  explainedQuantities,
  periodsUntil,
  readLatest,
  recordClose,
  saveLatest,
  saveSnapshot,
  thinSnapshots,
} from '../store/accounts/history.js';
import type { CashWatch, Reconciliation } from '../store/accounts/reconciliation.js';
import type { Db } from '../store/database.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { recordCheckResults } from './alerts.js';
import { checkAccount } from './checks.js';
import { performanceOf, UNKNOWN_PERFORMANCE } from './performance.js';
import { type Comparison, reconcile } from './reconcile.js';
import type { AccountSettings } from './settings.js';
import { watchCash, withUnlisted } from './unlisted-cash.js';

export interface Reading {
  readonly time: number;
  readonly balances: Balances;
  readonly positions: readonly Position[];
  /** Why the activities could not be brought up to date. Transfers are then unknown. */
  readonly fault?: string;
  /** Whether nothing traded between reading the activities and the positions. */
  readonly isSettled: boolean;
}

/** Sets positions and cash against the fills and other activities. */
async function compare(
  db: Db,
  account: Account,
  { balances: { cash, equity }, positions, time }: Reading,
  before: Reconciliation | null,
  close: IsoDate,
): Promise<Comparison> {
  const compared = reconcile(before, positions, await explainedQuantities(db, account.id), time);
  const { reconciliation } = compared;
  // While a position is unexplained, cash may have gone on a fill that is not listed yet.
  if (cash === null || equity === null || Object.keys(reconciliation.pending).length > 0) return compared;
  const { traded, listed } = await explainedCash(db, account.id);
  const cashReading = { close, listed, untraded: new Big(cash).minus(traded).toFixed() };
  return {
    ...compared,
    reconciliation: { ...reconciliation, cash: watchCash(reconciliation.cash, cashReading, equity, time) },
  };
}

async function measure(
  db: Db,
  account: Account,
  { balances: { equity, lastEquity }, fault }: Reading,
  cash: CashWatch | undefined,
  close: IsoDate,
): Promise<Performance> {
  if (fault || equity === null || lastEquity === null) return UNKNOWN_PERFORMANCE;
  await recordClose(db, account.id, { date: close, equity: lastEquity }, equity);
  const periods = await periodsUntil(db, account.id, close);
  return performanceOf(
    periods.map((period) => withUnlisted(period, cash)),
    equity,
  );
}

/** Stores a reading with the alerts that follow from it, unless another run has stored a later one. */
export async function recordState(
  db: Db,
  account: Account,
  reading: Reading,
  { limits, snapshotDays }: AccountSettings,
): Promise<{ state: AccountState; alerts: string[] }> {
  const { balances, positions, time, isSettled } = reading;
  await lockAccounts(db);
  const before = await readLatest(db, account.id);
  if (before.state && Date.parse(before.state.asOf) > time) return { state: before.state, alerts: [] };

  const asOf = new Date(time).toISOString();
  const today = localDate(time, NEW_YORK);
  const close = balances.lastClose ?? (await loadCalendars(db)).XNYS.previous(today);
  const compared = isSettled ? await compare(db, account, reading, before.reconciliation, close) : undefined;
  const reconciliation = compared?.reconciliation ?? before.reconciliation;
  const performance = await measure(db, account, reading, reconciliation?.cash, close);
  const state = { environment: account.environment, asOf, ...balances, ...performance, positions };
  await saveSnapshot(db, account.id, asOf, balances, positions);
  await saveLatest(db, account.id, { state, reconciliation });
  if (snapshotDays > 0 && before.state && localDate(Date.parse(before.state.asOf), NEW_YORK) < today)
    await thinSnapshots(db, account.id, addDays(today, -snapshotDays));
  const results = checkAccount(state, compared?.discrepancies, limits);
  await recordCheckResults(db, account, results);
  return { state, alerts: results.flatMap(({ problems }) => problems.map(({ message }) => message)) };
}
