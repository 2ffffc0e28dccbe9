import type { Balances, Position, Records } from '../market/account.js';
import type { Call } from './provider.js';

/** Reads an account. Lists come a page at a time, oldest first, from after an epoch millisecond or from the start. */
export interface Broker {
  balances(call: Call): Promise<Balances>;
  positions(call: Call): Promise<Position[]>;
  /** `after` goes by the time of submission. */
  orders(which: { status: 'open' | 'all'; after?: number }, call: Call): AsyncIterable<Records>;
  order(id: string, call: Call): Promise<Records>;
  activities(which: { kind: 'fills' | 'others'; after?: number }, call: Call): AsyncIterable<Records>;
}
