import type { Logger } from 'pino';
import { UsageError } from '../base/errors.js';

import type { MarketCache } from '../cache/market-cache.js';
import type { ProviderControls } from '../providers/controls.js';
import type { Provider } from '../providers/provider.js';
import type { Database } from '../store/database.js';
import type { Want } from './plan/holes.js';

/** What ingestion works with, wired once when a worker starts. */
export interface IngestContext {
  readonly database: Database;
  readonly cache: MarketCache;
  /** In order of preference. */
  readonly providers: ReadonlyMap<string, Provider>;
  /** How to switch on each of the others. */
  readonly unconfigured: ReadonlyMap<string, string>;
  readonly controls: ProviderControls;
  readonly maxRetries: number;
  /** The history that the tracked symbols should have. It depends on the spec, which is above this layer. */
  readonly wants: () => Promise<Want[]>;
  readonly now: () => number;
  readonly log: Logger;
}

export function providerNamed({ providers, unconfigured }: IngestContext, name: string): Provider {
  const provider = providers.get(name);
  if (provider) return provider;
  const fix = unconfigured.get(name);
  if (fix) throw new UsageError(`The source ${name} is not configured on the worker: ${fix}.`);
  const names = [...providers.keys(), ...unconfigured.keys()].join(', ');
  throw new UsageError(`There is no source ${JSON.stringify(name.slice(0, 40))}. Use one of ${names}.`);
}
