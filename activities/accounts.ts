import { monitorAccount } from '../src/accounts/account-monitor.js';
import type { AccountSummary, OrderSummary } from '../src/accounts/contract.js';
import type { AccountContext } from '../src/accounts/monitor-run.js';
import { monitorOrders } from '../src/accounts/order-monitor.js';
import { runActivity } from './run-activity.js';

export interface AccountActivities {
  monitorAccount(input: unknown): Promise<AccountSummary>;
  monitorOrders(input: unknown): Promise<OrderSummary>;
}

export function createAccountActivities(context: AccountContext): AccountActivities {
  return {
    monitorAccount: (input) => runActivity((signal) => monitorAccount(context, input, signal)),
    monitorOrders: (input) => runActivity((signal) => monitorOrders(context, input, signal)),
  };
}
