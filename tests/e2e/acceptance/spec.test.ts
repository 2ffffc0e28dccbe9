import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { historyToJSON } from '@temporalio/common/proto-utils';
import { expect, onTestFinished, test } from 'vitest';
import { followSpecStreams } from '../../../src/runtime/spec-streams.js';
import type { SpecSummary } from '../../../src/spec/contract.js';
import { track, untrack } from '../../../src/symbols/tracked.js';
import { removeUniverse } from '../../../src/symbols/universe.js';
import { readUniverseFile } from '../../../src/symbols/universe-file.js';
import { loadUniverse } from '../../../src/symbols/universe-load.js';
import { at, soon } from '../../live/harness.js';
import { specBarkeep } from '../../spec/harness.js';
import { saveHistory } from '../../support/histories.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';

test('wildcards, universes and minute bars are followed, and choices made by hand stand', async () => {
  const { app, store, start, run, tracked, bars, setClock, open } = await specBarkeep();
  const load = async (text: string, today: string) =>
    loadUniverse(app.database, 'mine', await readUniverseFile(scratchFile(text)), { today });
  await load('JPM\nXOM\n', '2025-10-01');
  await track(app, ['AMZN']);
  await untrack(app, ['MSFT']);
  await store({
    track: [
      { symbols: ['NVD?', 'MSFT'], universes: ['mine'], history: '10d' },
      { symbols: ['AAPL'], timeframes: ['1m'], history: '2d' },
    ],
    retain: { minuteBars: '2d' },
  });
  const first = await start('specSync');
  const summary: SpecSummary = await first.result();
  await saveHistory('spec-sync', first);
  expect(summary.failures).toEqual([]);
  expect(summary.notes.join()).toMatch(/removed by hand: MSFT.*The market's list/);
  expect(await first.query('progress')).toMatchObject({ step: 'done', requests: summary.requests });
  expect(await tracked()).toEqual(['AAPL', 'AMZN', 'JPM', 'NVDA', 'XOM']);

  setClock('2025-10-17T00:30:00Z');
  await load('JPM\nKO\n', '2025-10-16');
  await open({ DATA_INGESTION_ACTIVE_SYMBOLS: 'TSLA' });
  expect(await run('specSync')).toMatchObject({ status: 'complete' });
  expect(await tracked()).toEqual(['AAPL', 'AMZN', 'JPM', 'KO', 'NVDA']);
  expect(await bars('KO')).toHaveLength(8);
  const minutes = await bars('AAPL', { timeframe: '1m' });
  expect([minutes[0], minutes.at(-1)]).toMatchObject([
    { time: expect.stringMatching(/^2025-10-15/) },
    { time: expect.stringMatching(/^2025-10-16/) },
  ]);
  expect(await run('specSync')).toMatchObject({ requests: 0, deleted: 0 });

  await removeUniverse(app.database.db, 'mine');
  expect(await run('specSync')).toMatchObject({
    status: 'incomplete',
    failures: [expect.stringContaining('no universe "mine"')],
  });
  expect(await tracked()).toContain('KO');
});

test('imports and exports run at once and on their schedules, and no secret is told', async () => {
  const SECRET = 'swordfish-1234';
  let csv: string | undefined = 'date,open,high,low,close,volume\n2025-10-13,10,11,9,10.5,100\n';
  const server = createServer(({ url }, response) =>
    response.writeHead(csv && url?.includes(SECRET) ? 200 : 404).end(csv),
  ).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const { app, apply, start, run, schedule, bars, logs, sql } = await specBarkeep({
    env: { FEED_TOKEN: SECRET },
  });

  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/\${FEED_TOKEN}/prices.csv?key=${SECRET}`;
  const out = join(scratchFolder(), 'out.csv');
  const imports = { feed: { url, every: '1h', symbol: 'ACME', source: 'vendor', basis: 'raw' } };
  const exports = { all: { format: 'csv', out, symbols: ['ACME'], every: '1d' } };
  expect(await apply({ imports, exports })).toMatchObject({ failures: [] });
  expect(readFileSync(out, 'utf8')).toContain('2025-10-13,10,11,9,10.5,100');
  expect((await apply({ imports, exports })).notes).toEqual([]);

  const feed = await schedule('import-feed');
  expect((await feed.describe()).spec.intervals).toMatchObject([{ every: 3_600_000 }]);
  csv += '2025-10-14,10,11,9,10.7,200\n';
  await feed.trigger();
  await soon(async () => expect(await bars('ACME')).toHaveLength(2));

  csv = undefined;
  const failing = await start('specJobs');
  expect(await failing.result()).toMatchObject({
    status: 'incomplete',
    message: expect.stringMatching(/import feed: .*404.*export all: 2 bars/),
  });
  await saveHistory('spec-jobs', failing);
  await expect(run('specJobs', { name: 'other' })).rejects.toMatchObject({
    cause: { message: expect.stringContaining('It has import feed, export all') },
  });

  const { workflow } = await app.temporal();
  // Temporal lists a run a moment late.
  await soon(async () => expect((await workflow.count("ExecutionStatus = 'Failed'")).count).toBe(1));
  const told = [...logs, JSON.stringify(await sql('select * from events'))];
  for await (const { workflowId } of workflow.list()) {
    const history = historyToJSON(await workflow.getHandle(workflowId).fetchHistory());
    told.push(history.replace(/"data": "([^"]*)"/g, (_, data) => Buffer.from(data, 'base64').toString()));
  }
  expect(told.join()).toContain('The import feed');
  expect(told.join()).not.toContain(SECRET);

  await apply({ exports });
  await expect(feed.describe()).rejects.toThrow(/not found|completed/i);
  expect(await bars('ACME')).toHaveLength(2);
});

test('retention spares imported minute bars, and the slots that they use', async () => {
  const { apply, backfill, sql } = await specBarkeep();
  await backfill({ symbols: ['AAPL'], timeframe: '1m', from: '2025-08-05', to: '2025-08-05' });
  const path = scratchFile(
    'time,open,high,low,close,volume\n2025-08-05T14:00:00Z,10,11,9,10,5\n2025-08-05T14:01:00Z,10,11,9,10,6\n',
  );
  const imports = {
    mine: { path, every: '1d', symbol: 'AAPL', source: 'mine', basis: 'raw', stamps: 'start' },
  };
  expect(await apply({ imports })).toMatchObject({ failures: [] });
  expect((await apply({ imports, retain: { minuteBars: '7d' } })).deleted).toBeGreaterThan(300);
  expect(await sql('select source, count(*) from minute_data group by 1')).toEqual([
    { source: 'mine', count: 2 },
  ]);
});

test('streams start and stop with the spec', async () => {
  const { app, store, sql } = await specBarkeep({ now: at('09:40:15'), worker: false });
  const streams = () => sql('select name, state from live_streams');
  followSpecStreams(app, { timing: { pollMs: 20 } });
  await store({ stream: true });
  await soon(async () => expect(await streams()).toEqual([{ name: 'polygon', state: 'streaming' }]));
  await store({ stream: false });
  await soon(async () => expect(await streams()).toEqual([{ name: 'polygon', state: 'stopped' }]));
});

test('"*" is the whole market, for the daily run too', async () => {
  const { apply, eod, bars, setClock } = await specBarkeep();
  const spec = { track: [{ symbols: ['*'], history: '3d' }] };
  expect((await apply(spec)).message).toMatch(/^Complete: tracking the whole market/);
  expect((await apply(spec)).requests).toBe(0);
  setClock('2025-10-16T21:00:00Z');
  await eod();
  expect(await bars('XOM')).toHaveLength(4);
});
