import { Worker } from '@temporalio/worker';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { installRuntime, workflowBundlePath } from '../../src/runtime/worker.js';
import * as workflows from '../../workflows/index.js';
import { savedHistories } from '../support/histories.js';

installRuntime(pino({ level: 'silent' }));

async function failures(histories: ReturnType<typeof savedHistories>) {
  const failed = [];
  for await (const { workflowId, error } of Worker.runReplayHistories(
    { workflowBundle: { codePath: workflowBundlePath() } },
    histories,
  )) {
    if (error) failed.push(`${workflowId}: ${error.message}`);
  }
  return failed;
}

test('every workflow has saved histories, and they replay on this code', async () => {
  const histories = savedHistories();
  const types = histories.map(
    ({ history }) => history.events[0].workflowExecutionStartedEventAttributes.workflowType.name,
  );
  expect(new Set(types)).toEqual(new Set(Object.keys(workflows)));
  expect(await failures(histories)).toEqual([]);
});

test('a history that this code would not have written is caught', async () => {
  const altered = JSON.parse(JSON.stringify(savedHistories()).replaceAll('"summarize"', '"somethingElse"'));
  expect((await failures(altered)).join()).toMatch(/nondeterminism/i);
});
