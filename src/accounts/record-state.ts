import { localDate, NEW_YORK } from '../market/dates.js';
import type { Balances, Position } from '../providers/broker.js';
import {
  explainedQuantities,
  periodsUntil,
  readLatest,
  recordClose,
  saveLatest,
  saveSnapshot,
} from '../store/account-history.js';
import { type Account, lockAccounts } from '../store/accounts.js';
import { loadCalendars } from '../store/closures.js';
import type { Db } from '../store/database.js';
import { recordVerdicts } from './alerts.js';
import { judgeAccount } from './checks.js';
import type { AccountState, Performance } from './contract.js';
import { performanceOf, UNKNOWN_PERFORMANCE } from './performance.js';
import { reconcile } from './reconcile.js';
import type { Limits } from './settings.js';

export interface Reading {
  readonly time: number;
  readonly balances: Balances;
  readonly positions: readonly Position[];
  /** Why the activities could not be brought up to date. Transfers are then unknown. */
  readonly fault?: string;
  /** Whether nothing traded between reading the activities and the positions. */
  readonly isSettled: boolean;
}

async function measure(db: Db, account: Account, { balances, time, fault }: Reading): Promise<Performance> {
  const { equity, lastEquity } = balances;
  if (fault || equity === null || lastEquity === null) return UNKNOWN_PERFORMANCE;
  const date = balances.lastClose ?? (await loadCalendars(db)).XNYS.previous(localDate(time, NEW_YORK));
  await recordClose(db, account.id, { date, equity: lastEquity }, equity);
  return performanceOf(await periodsUntil(db, account.id, date), equity);
}

/** Stores a reading with the alerts that follow from it, unless another run has stored a later one. */
export async function recordState(
  db: Db,
  account: Account,
  reading: Reading,
  limits: Limits,
): Promise<{ state: AccountState; alerts: string[] }> {
  const { balances, positions, time, isSettled } = reading;
  await lockAccounts(db);
  const before = await readLatest(db, account.id);
  if (before.state && Date.parse(before.state.asOf) > time) return { state: before.state, alerts: [] };

  const asOf = new Date(time).toISOString();
  const performance = await measure(db, account, reading);
  const state = { environment: account.environment, asOf, ...balances, ...performance, positions };
  const compared = isSettled
    ? reconcile(before.reconciliation, positions, await explainedQuantities(db, account.id), time)
    : undefined;
  await saveSnapshot(db, account.id, asOf, balances, positions);
  await saveLatest(db, account.id, {
    state,
    reconciliation: compared?.reconciliation ?? before.reconciliation,
  });
  const verdicts = judgeAccount(state, compared?.discrepancies, limits);
  await recordVerdicts(db, account, verdicts);
  return { state, alerts: verdicts.flatMap(({ concerns }) => concerns.map(({ message }) => message)) };
}
