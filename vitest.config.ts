import { defineConfig } from 'vitest/config';

const ACCEPTANCE = 'tests/e2e/acceptance/**/*.test.ts';

const shared = {
  globalSetup: ['tests/support/global-setup.ts'],
  testTimeout: 60_000,
  hookTimeout: 120_000,
  // Far from both UTC and New York, so that a date taken from the host's zone shows.
  env: { TZ: 'Pacific/Auckland' },
};

export default defineConfig({
  test: {
    maxWorkers: 3,
    projects: [
      {
        test: {
          ...shared,
          name: 'main',
          include: ['tests/**/*.test.ts'],
          exclude: ['tests/recorded/**', 'tests/peers/**', ACCEPTANCE],
        },
      },
      { test: { ...shared, name: 'recorded', include: ['tests/recorded/**/*.test.ts'] } },
      { test: { ...shared, name: 'peers', include: ['tests/peers/**/*.test.ts'], testTimeout: 600_000 } },
      { test: { ...shared, name: 'acceptance', include: [ACCEPTANCE], testTimeout: 600_000 } },
    ],
  },
});
