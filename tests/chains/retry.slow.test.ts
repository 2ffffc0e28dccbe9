import { TestWorkflowEnvironment } from '@temporalio/testing';
import { Worker } from '@temporalio/worker';
import { expect, onTestFinished, test } from 'vitest';
import { createChainActivities } from '../../activities/chains.js';
import { createIngestContext } from '../../src/runtime/contexts.js';
import { installRuntime, workflowBundlePath } from '../../src/runtime/worker.js';
import { NO_ALPACA } from '../support/barkeep.js';
import { timeSkippingServerPath } from '../support/services.js';
import { startChains } from './harness.js';

test('after an outage, a run asks again only that source, and only for what is missing', async () => {
  const { app, sandbox, takeRequests } = await startChains({
    worker: false,
    env: { ...NO_ALPACA, DATA_INGESTION_MAX_RETRIES: '0' },
    sandbox: { lacks: { polygon: ['snapshots'] } },
  });
  installRuntime(app.log);
  const executable = { type: 'existing-path', path: await timeSkippingServerPath() } as const;
  const skipping = await TestWorkflowEnvironment.createTimeSkipping({ server: { executable } });
  onTestFinished(() => skipping.teardown());
  const worker = await Worker.create({
    connection: skipping.nativeConnection,
    taskQueue: 'chains',
    workflowBundle: { codePath: workflowBundlePath() },
    activities: createChainActivities({ ...(await createIngestContext(app)), wantedChains: async () => [] }),
  });
  sandbox.inject({ kind: 'status', status: 503, provider: 'yahoo', path: /options\/MSFT/, times: 2 });
  sandbox.inject({ kind: 'empty', provider: 'yahoo', path: /options\/NVDA.*date=/, times: 1 });

  const args = [{ symbols: ['AAPL', 'MSFT', 'NVDA'], maxDays: 9, retries: 5 }];
  const running = skipping.client.workflow.execute('optionChains', {
    workflowId: 'retry',
    taskQueue: 'chains',
    args,
  });
  expect(await worker.runUntil(running)).toMatchObject({
    status: 'complete',
    captures: ['AAPL', 'MSFT', 'NVDA', 'NVDA'].map((symbol) => ({ symbol })),
    notes: [
      expect.stringContaining('Your Polygon plan'),
      expect.stringContaining('NVDA: The chain from yahoo lacks'),
    ],
  });
  const firstPages = takeRequests().filter((path) => !path.includes('date='));
  expect(firstPages.flatMap((path) => /\w+\/options\/\w+/.exec(path) ?? []).sort()).toEqual([
    'finance/options/AAPL',
    ...Array(3).fill('finance/options/MSFT'),
    ...Array(2).fill('finance/options/NVDA'),
    'snapshot/options/AAPL',
  ]);
});
