import { monitorAccount } from '../src/accounts/account-monitor.js';
import type { AccountSummary, OrderSummary } from '../src/accounts/contract.js';
import { monitorOrders } from '../src/accounts/order-monitor.js';
import type { AccountContext } from '../src/accounts/visit.js';
import { attend } from './attend.js';

export interface AccountActivities {
  monitorAccount(input: unknown): Promise<AccountSummary>;
  monitorOrders(input: unknown): Promise<OrderSummary>;
}

export function createAccountActivities(context: AccountContext): AccountActivities {
  return {
    monitorAccount: (input) => attend((signal) => monitorAccount(context, input, signal)),
    monitorOrders: (input) => attend((signal) => monitorOrders(context, input, signal)),
  };
}
