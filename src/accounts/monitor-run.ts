import { z } from 'zod';
import { present } from '../base/errors.js';
import { parseInput } from '../base/input.js';
import type { AccountCache } from '../cache/account-cache.js';
import { type IngestContext, providerNamed } from '../ingest/context.js';
import type { Balances, Records } from '../market/account.js';
import type { Broker } from '../providers/broker.js';
import type { Call } from '../providers/provider.js';
import { ProviderError } from '../providers/provider-error.js';
import { type Account, identifyAccount, lockAccounts } from '../store/accounts/accounts.js';
import type { Db } from '../store/database.js';
import type { Changes } from './contract.js';
import { saveRecords } from './save-records.js';
import type { AccountSettings } from './settings.js';

export interface AccountContext extends IngestContext {
  readonly settings: AccountSettings;
  readonly accountCache: AccountCache;
  readonly fillHistory: boolean;
}

/** One run's requests to the broker, with counts of them and of what they changed. */
export class MonitorRun {
  readonly broker: Broker;
  readonly call: Call;
  readonly changes: Changes = { orders: 0, fills: 0, activities: 0 };
  requests = 0;

  constructor(
    readonly context: AccountContext,
    input: unknown,
    signal: AbortSignal,
  ) {
    parseInput(z.strictObject({}, 'must be empty').nullish(), input);
    this.broker = present(providerNamed(context, context.settings.source).broker);
    this.call = { signal, urgent: true, onRequest: () => this.requests++ };
  }

  /** Asks the broker which account the keys belong to. Call it before storing anything. */
  async identify(): Promise<{ account: Account; balances: Balances }> {
    const { database, settings, now } = this.context;
    const balances = await this.broker.balances(this.call);
    const account = await database.transaction(({ db }) =>
      identifyAccount(db, present(settings.login), balances.account, now()),
    );
    return { account, balances };
  }

  /** `alongside` commits with the records. */
  async save(account: Account, records: Records, alongside?: (db: Db) => Promise<void>): Promise<void> {
    const changes = await this.context.database.transaction(async ({ db }) => {
      await lockAccounts(db);
      await alongside?.(db);
      return saveRecords(db, account, records);
    });
    for (const kind of ['orders', 'fills', 'activities'] as const) this.changes[kind] += changes[kind];
  }
}

/** The broker's failure is a run's result. Any other is thrown, for Temporal to retry. */
export function brokerFailure(error: unknown): string {
  if (error instanceof ProviderError) return error.message;
  throw error;
}
