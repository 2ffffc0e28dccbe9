import { Client, Connection } from '@temporalio/client';
import { TestWorkflowEnvironment } from '@temporalio/testing';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { createDatabase, createNamespace, temporal, timeSkippingServerPath } from '../../support/services.js';

test('a test database can be used and dropped', async () => {
  const database = await createDatabase();
  const client = new pg.Client(database.url);
  await client.connect();
  const { rows } = await client.query("select from pg_tables where schemaname = 'public'");
  await client.end();
  expect(rows).toEqual([]);

  await database.drop();
  await expect(new pg.Client(database.url).connect()).rejects.toThrow(/does not exist/);
});

test('a new namespace takes workflows, queries of its list and schedules at once', async () => {
  const connection = await Connection.connect({ address: temporal().address });
  onTestFinished(() => connection.close());
  const client = new Client({ connection, namespace: await createNamespace() });

  const run = await client.workflow.start('idle', { taskQueue: 'nobody', workflowId: 'first' });
  const schedule = await client.schedule.create({
    scheduleId: 'daily',
    spec: { intervals: [{ every: '1 day' }] },
    action: { type: 'startWorkflow', workflowType: 'idle', taskQueue: 'nobody' },
  });

  expect((await run.describe()).status.name).toBe('RUNNING');
  expect((await schedule.describe()).state.paused).toBe(false);
  expect((await client.workflow.count("WorkflowType = 'other'")).count).toBe(0);
});

test('the time-skipping server skips time', async () => {
  const executable = { type: 'existing-path', path: await timeSkippingServerPath() } as const;
  const environment = await TestWorkflowEnvironment.createTimeSkipping({ server: { executable } });
  onTestFinished(() => environment.teardown());

  await environment.sleep('30 days');

  expect((await environment.currentTimeMs()) - Date.now()).toBeGreaterThan(29 * 86_400_000);
});
