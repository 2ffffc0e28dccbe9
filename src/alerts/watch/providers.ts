import type { ProviderState } from '../../store/sources/providers.js';
import { PROVIDER_FAULTS, providerKey } from '../keys.js';
import type { Observation, Report } from './observations.js';

function observe({ name, isActive, outcome, error, breakerOpenUntil }: ProviderState): Observation[] {
  if (!isActive || outcome === 'answered') {
    const message = isActive ? `${name} answers again.` : `${name} has been switched off.`;
    return PROVIDER_FAULTS.map((fault) => ({ key: providerKey(name, fault), message }));
  }
  if (outcome === 'refused') {
    const message = `${name} refuses its credentials: ${error}`;
    return [{ key: providerKey(name, 'credentials'), severity: 'critical', message }];
  }
  // A failure that leaves the breaker closed neither begins an outage nor ends one.
  if (!breakerOpenUntil) return [];
  const message = `The breaker for ${name} is open: ${error}`;
  return [{ key: providerKey(name, 'breaker'), severity: 'warning', message }];
}

export function watchProviders(states: readonly ProviderState[], unconfigured: Iterable<string>): Report {
  const removed = [...unconfigured]
    .filter((name) => !states.some((state) => state.name === name))
    .flatMap((name) =>
      PROVIDER_FAULTS.map((fault) => ({
        key: providerKey(name, fault),
        message: `${name} is no longer configured.`,
      })),
    );
  return { topic: 'providers', observations: [...states.flatMap(observe), ...removed] };
}
