import { defineConfig } from 'vitest/config';

/** Whole processes and installs, which would take `npm test` past five minutes. */
const ACCEPTANCE = [
  'tests/e2e/acceptance/**/*.test.ts',
  'tests/e2e/parts.test.ts',
  'tests/cli/commands.test.ts',
  'tests/runtime/embedded/{users,recovery}.test.ts',
];

/** These replace modules or globals, so each needs a process of its own. */
const ISOLATED = [
  'tests/providers/registry.test.ts',
  'tests/files/export/draft.test.ts',
  'tests/cli/output.test.ts',
];

// Far from both UTC and New York, so that a date taken from the host's zone shows.
const env = { TZ: 'Pacific/Auckland' };

const shared = {
  env,
  globalSetup: ['tests/support/global-setup.ts'],
  testTimeout: 60_000,
  hookTimeout: 120_000,
  // Loading the SDKs again for each file would take longer than most files' tests.
  isolate: false,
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
          exclude: ['tests/recorded/**', 'tests/peers/**', ...ACCEPTANCE, ...ISOLATED],
        },
      },
      { test: { env, name: 'isolated', include: ISOLATED } },
      {
        test: { ...shared, name: 'recorded', include: ['tests/recorded/**/*.test.ts'], testTimeout: 180_000 },
      },
      { test: { ...shared, name: 'peers', include: ['tests/peers/**/*.test.ts'], testTimeout: 600_000 } },
      { test: { ...shared, name: 'acceptance', include: ACCEPTANCE, testTimeout: 600_000 } },
    ],
  },
});
