import type { Env } from '../base/env.js';
import { alpaca } from './alpaca/setup.js';
import { polygon } from './polygon/setup.js';
import type { ProviderDefinition, ProviderSetup } from './setup.js';
import { yahoo } from './yahoo/setup.js';

export type { ProviderSetup } from './setup.js';

const PROVIDERS: readonly ProviderDefinition[] = [polygon, alpaca, yahoo];

/** In order of preference. */
export const PROVIDER_NAMES: readonly string[] = PROVIDERS.map(({ name }) => name);

/** Reads each provider's variables, and loads no SDK. `unconfigured` says how to switch each of the rest on. */
export function configureProviders(env: Env): { setups: ProviderSetup[]; unconfigured: Map<string, string> } {
  const setups: ProviderSetup[] = [];
  const unconfigured = new Map<string, string>();
  for (const { name, howToEnable, configure } of PROVIDERS) {
    const setup = configure(env);
    if (setup) setups.push({ name, ...setup });
    else unconfigured.set(name, howToEnable);
  }
  return { setups, unconfigured };
}
