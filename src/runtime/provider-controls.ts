import type { Contact, ProviderControls, ProviderLimits } from '../providers/controls.js';
import type { ProviderSetup } from '../providers/registry.js';
import type { Db } from '../store/database.js';
import { countWorkers } from '../store/runs/workers.js';
import { providerStates, recordContact, spendRequest } from '../store/sources/providers.js';

const FRESH_MS = 1000;
const SUCCESS_RECORDED_EVERY_MS = 10_000;

/** Reads at most once a second. While Postgres is away, the last answer stands. */
function polled<Value>(read: () => Promise<Value>, initial: Value): () => Promise<Value> {
  let last: Promise<Value> = Promise.resolve(initial);
  let readAt = Number.NEGATIVE_INFINITY;
  return () => {
    if (performance.now() - readAt > FRESH_MS) {
      const before = last;
      readAt = performance.now();
      last = read().catch(() => before);
    }
    return last;
  };
}

/** Lets `provider_config` steer running workers, and `provider_status` report on them. */
export function createProviderControls(db: Db, setups: readonly ProviderSetup[]): ProviderControls {
  const states = polled(() => providerStates(db), []);
  const workers = polled(() => countWorkers(db), 1);
  const lastSuccess = new Map<string, number>();
  return {
    async limits(provider: string): Promise<ProviderLimits> {
      const configured = setups.find(({ name }) => name === provider)?.requestsPerMinute ?? 1;
      return (
        (await states()).find(({ name }) => name === provider) ?? {
          isActive: true,
          requestsPerMinute: configured,
        }
      );
    },

    workers: async () => Math.max(1, await workers()),

    spend: (provider, limit, spanMs) => spendRequest(db, provider, limit, spanMs),

    async record(provider: string, contact: Contact): Promise<void> {
      const now = Date.now();
      const failure = contact.outcome === 'answered' ? undefined : contact;
      if (failure) lastSuccess.delete(provider);
      else if (now - (lastSuccess.get(provider) ?? 0) < SUCCESS_RECORDED_EVERY_MS) return;
      else lastSuccess.set(provider, now);
      await recordContact(db, {
        provider_name: provider,
        outcome: contact.outcome,
        error: failure?.error ?? null,
        breaker_open_until: failure?.breakerOpenUntil ?? null,
        contacted_at: new Date(now),
      }).catch(() => undefined);
    },
  };
}
