import type { Logger } from 'pino';
import type { Database } from '../store/database.js';
import type { Webhook } from './settings.js';

export interface AlertContext {
  readonly database: Database;
  readonly log: Logger;
  readonly simulated: boolean;
  readonly config: { readonly webhook: Webhook | undefined };
}
