import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/scratch.js';
import { specBarkeep } from './harness.js';

test('a spec is fetched, changes nothing when applied again, and deletes only under a retention', async () => {
  const { apply, plan, tracked, bars, truth, sql, fingerprint, takeRequests, schedule, backfill } =
    await specBarkeep();
  const old = { symbols: ['AAPL'], timeframe: '1m', from: '2025-09-30', to: '2025-10-02' };
  const track = [{ symbols: ['aapl', 'JPM'], history: '30d' }];
  const sessions = async () =>
    (await sql('select distinct session from minute_bars order by 1')).map(({ session }) => session);
  await backfill(old);

  expect(await plan({ track })).toMatchObject({ tracks: ['JPM'], untracks: ['MSFT', 'NVDA'], deletes: null });
  expect(await apply({ track })).toMatchObject({ status: 'complete', deleted: 0 });
  expect(await tracked()).toEqual(['AAPL', 'JPM']);
  expect(await bars('JPM')).toEqual(truth('JPM', '2025-09-16', '2025-10-15'));
  expect((await (await schedule('sync')).describe()).action.workflowType).toBe('specSync');

  const before = await fingerprint();
  takeRequests();
  expect(await apply({ track })).toMatchObject({ status: 'complete', requests: 0 });
  expect([await fingerprint(), takeRequests()]).toEqual([before, []]);

  const retaining = { track, retain: { minuteBars: '14d' } };
  const cached = await bars('AAPL', { timeframe: '1m' });
  const { deletes } = await plan(retaining);
  expect(await sessions()).toEqual(['2025-09-30', '2025-10-01', '2025-10-02']);
  const { deleted } = await apply(retaining);
  expect(await sessions()).toEqual(['2025-10-02']);
  expect(deleted).toBe(deletes?.bars);
  expect(await bars('AAPL', { timeframe: '1m' })).toEqual(cached.slice(deleted));
  expect(await bars('AAPL')).toEqual(truth('AAPL', '2025-09-16', '2025-10-15'));
  expect(await sql(`select lower(fetched) as since, first_bar from series where dataset = '1m'`)).toEqual([
    { since: '2025-10-02', first_bar: '2025-10-02' },
  ]);
  expect(await sql(`select data from events where type = 'retention.enforced'`)).toEqual([
    { data: { bars: deleted, symbols: 1, before: '2025-10-02', partitions: [] } },
  ]);

  await apply({});
  expect(await tracked()).toEqual(['AAPL', 'MSFT', 'NVDA']);
  await expect((await schedule('sync')).describe()).rejects.toThrow(/not found|completed/i);
  expect((await backfill(old)).bars.added).toBe(deleted);
});

test('each import and export has a trouble of its own, until it succeeds or leaves the spec', async () => {
  const { store, run, sql } = await specBarkeep({ env: { BARKEEP_SCHEDULES: 'false' } });
  const folder = scratchFolder();
  const from = (name: string) => ({ path: join(folder, name), every: '1d', basis: 'raw' });
  const exports = { all: { format: 'csv', out: join(folder, 'out.csv'), symbols: ['KO'], every: '1d' } };
  const open = async () =>
    (await sql('select key from troubles where ended_at is null order by key')).map(({ key }) => key);
  await store({ imports: { ko: from('KO.csv'), pep: from('PEP.csv') }, exports });
  await run('specJobs');
  expect(await open()).toEqual(['spec:export:all', 'spec:import:ko', 'spec:import:pep']);

  writeFileSync(join(folder, 'KO.csv'), 'date,open,high,low,close\n2025-10-13,10,11,9,10.5\n');
  expect((await run('specJobs', { name: 'ko' })).message).toContain('It has no volume');
  await run('specJobs', { name: 'all' });
  expect(await open()).toEqual(['spec:import:pep']);

  await store({ imports: { ko: from('KO.csv') }, exports });
  expect(await open()).toEqual([]);
});
