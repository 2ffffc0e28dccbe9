import type { Balances, Decimal, Environment, Instant, Position } from '../providers/broker.js';

/** Without deposits and withdrawals. Shares are of 1, so -0.02 is a loss of 2%. */
export interface Performance {
  /** Since the last close. */
  readonly dayTransfers: Decimal | null;
  readonly dayResult: Decimal | null;
  readonly dayReturn: Decimal | null;
  readonly drawdown: Decimal | null;
}

/** The latest that is known of an account. */
export interface AccountState extends Balances, Performance {
  readonly environment: Environment;
  readonly asOf: Instant;
  readonly positions: readonly Position[];
}

/** How many were new or changed. */
export interface Changes {
  orders: number;
  fills: number;
  activities: number;
}

export interface MonitorSummary {
  /** Alerts leave a run complete. It is incomplete when something could not be read. */
  readonly status: 'complete' | 'incomplete';
  readonly message: string;
  readonly requests: number;
}

export interface AccountSummary extends MonitorSummary {
  readonly alerts: readonly string[];
  /** The held stocks that joined the tracked ones and need history, as `backfill` takes them. */
  readonly toBackfill: readonly string[];
}

export interface OrderSummary extends MonitorSummary {
  readonly changes: Changes;
}
