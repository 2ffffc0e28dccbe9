import type { Logger } from 'pino';
import { UsageError } from '../base/errors.js';
import { wireTradeUpdate } from '../providers/alpaca/wire-orders.js';
import { readRecords } from '../providers/alpaca/wire-records.js';
import { ensureAccount, lockAccounts } from '../store/accounts/accounts.js';
import type { Database } from '../store/database.js';
import { saveRecords } from './save-records.js';
import type { AccountSettings } from './settings.js';

/** An `App` is one. */
interface TradeUpdateContext {
  readonly database: Database;
  readonly config: { readonly accounts: AccountSettings };
  readonly log: Logger;
  now(): number;
}

/**
 * Records the `data` of a `trade_updates` frame, as it came over the wire. Updates may repeat and come in any
 * order. An unreadable one is logged and dropped: the order monitor reads the same order over REST.
 */
export async function recordTradeUpdate(context: TradeUpdateContext, wireUpdate: unknown): Promise<void> {
  const { login } = context.config.accounts;
  if (!login) throw new UsageError('Trade updates need ALPACA_API_KEY and ALPACA_SECRET_KEY. Set them.');
  const records = readRecords([wireUpdate], () => wireTradeUpdate);
  const [unreadable] = records.unreadable;
  if (unreadable)
    return context.log.warn({ reason: unreadable.reason }, 'Skipped an unreadable trade update');
  await context.database.transaction(async ({ db }) => {
    await lockAccounts(db);
    await saveRecords(db, await ensureAccount(db, login, context.now()), records);
  });
}
