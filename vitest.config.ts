import { defineConfig } from 'vitest/config';

/** Whole processes, installs and long scenarios, which would take `npm test` past five minutes. */
const ACCEPTANCE = [
  'tests/**/*.slow.test.ts',
  'tests/e2e/acceptance/**/*.test.ts',
  'tests/e2e/{parts,workers}.test.ts',
  'tests/cli/commands.test.ts',
  'tests/adjustments/sql.test.ts',
  'tests/http/panel.test.ts',
  'tests/workflows/{backfill,backfill-faults,corporate-events,coverage,daily-eod,flawed-replies,fundamentals-sync,history-fill,minutes,quality-check,symbol-sync}.test.ts',
  'tests/runtime/embedded/{users,recovery}.test.ts',
];

/** These replace modules or globals, or watch for uncaught errors, so each needs a process of its own. */
const ISOLATED = [
  'tests/providers/registry.test.ts',
  'tests/export/draft.test.ts',
  'tests/cli/output.test.ts',
  'tests/runtime/temporal-retries.test.ts',
];

// Far from both UTC and New York, so that a date taken from the host's zone shows.
const env = { TZ: 'Pacific/Auckland' };

// Only a hang should reach these limits, never a busy machine.
const patient = { env, testTimeout: 180_000, hookTimeout: 180_000, expect: { poll: { timeout: 50_000 } } };

const shared = {
  ...patient,
  globalSetup: ['tests/support/global-setup.ts'],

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
      { test: { ...patient, name: 'isolated', include: ISOLATED } },
      {
        test: { ...shared, name: 'recorded', include: ['tests/recorded/**/*.test.ts'] },
      },
      { test: { ...shared, name: 'peers', include: ['tests/peers/**/*.test.ts'], testTimeout: 600_000 } },
      { test: { ...shared, name: 'acceptance', include: ACCEPTANCE, testTimeout: 600_000 } },
    ],
  },
});
