import { expect, test } from 'vitest';
import type { Preview } from '../../src/ingest/contract.js';
import { MANY, startWithFiles, takeBarRequests } from '../support/flat-files.js';

test('many symbols come from the files that are out, the rest by REST, and a replaced file gives a revision', async () => {
  const barkeep = await startWithFiles();
  const input = { symbols: MANY, from: '2025-10-13', to: '2025-10-15', source: 'polygon' };
  const { plan } = await barkeep.run<Preview>('backfill', { ...input, dryRun: true });
  expect(plan.slice(0, 3)).toMatchObject([
    { data: '1d bars, flat file', dates: '2025-10-14' },
    { data: '1d bars, flat file', dates: '2025-10-13' },
    { data: '1d bars', dates: '2025-10-15' },
  ]);

  expect(await barkeep.backfill(input)).toMatchObject({ status: 'complete', bars: { added: 42 } });
  expect(takeBarRequests(barkeep)).toEqual({ files: ['2025-10-13', '2025-10-14'], listings: 0, rest: 1 });
  for (const symbol of MANY) {
    expect(await barkeep.bars(symbol, { source: 'polygon' })).toEqual(
      barkeep.truth(symbol, input.from, input.to),
    );
  }

  barkeep.sandbox.market.correct('CpK', '2025-10-13', { volume: 123.5 });
  barkeep.sandbox.files.replace('1d', '2025-10-13');
  expect(await barkeep.backfill({ ...input, to: '2025-10-14' })).toMatchObject({
    status: 'complete',
    bars: { added: 0, revised: 1, unchanged: 13 },
    notes: ['polygon has replaced its flat file for 2025-10-13.'],
  });
  expect(takeBarRequests(barkeep)).toEqual({ files: ['2025-10-13'], listings: 1, rest: 0 });
  expect(await barkeep.bars('CpK')).toEqual(barkeep.truth('CpK', input.from, input.to));
});
