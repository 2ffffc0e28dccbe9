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
