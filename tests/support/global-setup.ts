import type { TestProject } from 'vitest/node';
import { type Endpoints, leaseServices } from '../../src/runtime/embedded/index.js';
import { tempHome } from '../runtime/embedded/temp-home.js';

declare module 'vitest' {
  interface ProvidedContext {
    services: Required<Endpoints>;
  }
}

/** Runs one real Postgres, Redis and Temporal for the whole test run, in a home of its own. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const home = await tempHome();
  const lease = await leaseServices({
    home: home.path,
    services: ['postgres', 'redis', 'temporal'],
    notify: (level, message) => {
      if (level === 'warn' || message.startsWith('Downloading')) console.error(message);
    },
  }).catch(async (error) => {
    await home.remove();
    throw error;
  });
  const teardown = async (): Promise<void> => {
    await lease.release();
    await home.remove();
  };

  const { postgres, redis, temporal } = lease.endpoints;
  if (!postgres || !redis || !temporal) {
    await teardown();
    throw new Error('The tests need Postgres, Redis and Temporal. The warning above says how to get them.');
  }
  project.provide('services', { postgres, redis, temporal });
  return teardown;
}
