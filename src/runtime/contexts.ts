import type { AccountContext } from '../accounts/monitor-run.js';
import { UsageError } from '../base/errors.js';
import { AccountCache } from '../cache/account-cache.js';
import type { IngestContext } from '../ingest/context.js';
import { createGuard, type GuardTiming } from '../providers/guard/index.js';
import type { Provider } from '../providers/provider.js';
import { PROVIDER_NAMES } from '../providers/registry.js';
import { wantedHistory } from '../spec/wants.js';
import { registerProviders } from '../store/sources/providers.js';
import { registerSources, saveSourceTraits } from '../store/sources/sources.js';
import type { App } from './app.js';
import { createProviderControls } from './provider-controls.js';

export interface ContextOptions {
  readonly timing?: Partial<GuardTiming>;
}

/** Records the configured providers, and puts each behind a guard that closes with the app. */
export async function createIngestContext(app: App, { timing }: ContextOptions = {}): Promise<IngestContext> {
  const { config, database, cache, redis, log, now } = app;
  if (app.simulated && !config.sandbox) {
    throw new UsageError(
      'This database holds simulated data, which must not mix with real prices. Add --sandbox, or use another.',
    );
  }
  await registerSources(database.db, PROVIDER_NAMES);
  await registerProviders(database.db, config.providers);
  const controls = createProviderControls(database.db, config.providers);
  const providers = new Map<string, Provider>();
  for (const setup of config.providers) {
    const guard = createGuard({
      provider: setup.name,
      redis,
      controls,
      log,
      maxRetries: config.maxRetries,
      timing,
    });
    app.onClose(() => guard.close());
    const provider = await setup.create(guard, now);
    await saveSourceTraits(database.db, provider.name, {
      filesUnderCurrentTicker: provider.filesUnder === 'current-ticker',
      omitsSpinOffs: !provider.actionKinds.includes('spin_off'),
    });
    providers.set(setup.name, provider);
  }
  return {
    database,
    cache,
    providers,
    unconfigured: config.unconfigured,
    controls,
    maxRetries: config.maxRetries,
    wants: () => wantedHistory(database.db, config.fillHistory, now()),
    now,
    log,
  };
}

export function accountContext({ config, redis }: App, context: IngestContext): AccountContext {
  return {
    ...context,
    settings: config.accounts,
    accountCache: new AccountCache(redis),
    fillHistory: config.fillHistory,
  };
}
