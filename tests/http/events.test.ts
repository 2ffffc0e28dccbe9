import { expect, test } from 'vitest';
import { Barkeep } from '../../src/client/index.js';
import { appendEvents, pruneEvents } from '../../src/store/alerts/events.js';
import { startBarkeep } from '../support/barkeep.js';
import { listen } from './harness.js';

test('a reader resumes after the whole log was pruned, and hears whether it missed any', async () => {
  const { app } = await startBarkeep({ worker: false });
  const { db } = app.database;
  const url = await listen(app);
  const resume = (id: string) => fetch(`${url}/v1/events`, { headers: { 'last-event-id': id } });
  async function opening(id: string) {
    for await (const chunk of (await resume(id)).body ?? []) return Buffer.from(chunk).toString();
    return '';
  }
  expect((await resume('1')).status).toBe(400);
  await appendEvents(db, Array(3).fill({ type: 'test', message: 'old' }));
  await pruneEvents(db, -1);

  expect(await opening('3')).toBe('event: ready\nid: 3\ndata: {"complete":true}\n\n');
  expect(await opening('2')).toBe('event: ready\nid: 2\ndata: {"complete":false}\n\n');
  expect((await resume('4')).status).toBe(400);

  await appendEvents(db, [{ type: 'test', message: 'new' }]);
  const events = new Barkeep({ url }).events({ after: '3' });
  expect((await events.next()).value).toMatchObject({ id: '4', data: { message: 'new' } });
  await events.return(undefined);
});
