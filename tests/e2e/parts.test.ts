import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { createDatabase } from '../support/services.js';
import { externalServers } from './harness.js';
import { expectPartsToWork } from './parts.js';

test('the parts run separately on external servers, and start none of their own', async () => {
  const [{ env }, empty] = await Promise.all([externalServers(), createDatabase()]);
  onTestFinished(empty.drop);
  await expectPartsToWork({ ...env, DATABASE_URL: empty.url });
  expect(readdirSync(env.BARKEEP_HOME)).toEqual([]);
});
