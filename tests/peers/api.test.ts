// Schemathesis tries the API against its own document. BARKEEP_PEERS_PYTHON names a Python that has it.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { claimUniverse, writeUniverse } from '../../src/store/symbols/universes.js';
import { listen } from '../http/harness.js';
import { startBarkeep } from '../support/barkeep.js';
import { UNPACK } from '../support/bars.js';
import { throwawayPython } from './python.js';

const { python, folder } = throwawayPython(['schemathesis']);

test('Schemathesis finds no server error and no departure from the document', async () => {
  const { app, open, run, backfill, sql } = await startBarkeep({
    env: { ENABLE_HISTORICAL_BACKFILL: 'false' },
  });
  const range = { from: '2024-06-03', to: '2024-06-14' };
  await backfill(range);
  await sql(
    `${UNPACK} update daily_rows set close = close * 3, high = high * 3 where session = '2024-06-05'`,
  );
  await run('qualityCheck', { ...range, mend: false });
  for (const type of ['orderMonitor', 'accountMonitor', 'fundamentalsSync']) await run(type);
  await claimUniverse(app.database.db, 'sp500');
  await writeUniverse(app.database.db, 'sp500', {
    members: new Map([['NVDA', [range]]]),
    known: [range],
    unanchored: [],
  });
  const url = await listen(await open({ BARKEEP_API_TOKEN: 'sesame' }));
  // With no worker left, the runs that it starts only queue.
  await app.close();

  const options = [
    ['--header', 'Authorization: Bearer sesame'],
    ['--checks', 'all'],
    // JSON Schema cannot say that "from" precedes "to", or that a source must exist.
    ['--exclude-checks', 'positive_data_acceptance'],
    // Their replies never end.
    ['--exclude-operation-id-regex', '^follow'],
    ['--max-examples', process.env.BARKEEP_PEERS_EXAMPLES ?? '50'],
    ['--workers', '2'],
  ].flat();
  const report = await promisify(execFile)(
    python,
    ['-m', 'schemathesis.cli', 'run', `${url}/v1/openapi.json`, ...options],
    {
      cwd: folder,
      maxBuffer: 2 ** 26,
    },
  ).catch((failure) => failure);
  console.log(report.stdout, report.stderr);
  expect(report.code).toBeUndefined();
  expect(report.stdout).toMatch(/\d+ generated/);
});
