import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { Connection } from '@temporalio/client';
import { expect, onTestFinished, test } from 'vitest';
import { retryWhileOpen } from '../../src/runtime/temporal.js';

test('a retry that comes due after its connection has closed is dropped', async () => {
  const server = createServer((socket) => socket.destroy());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());

  let refusal: unknown;
  const watch: typeof retryWhileOpen = (options, nextCall) =>
    retryWhileOpen(options, (given) => {
      try {
        return nextCall(given);
      } catch (error) {
        refusal = error;
        throw error;
      }
    });
  const address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const connection = Connection.lazy({ address, interceptors: [watch] });
  connection.workflowService.getSystemInfo({}).catch(() => undefined);
  await once(server, 'connection');
  await connection.close();
  // Thrown on from the timer, it would fail the run as an uncaught exception.
  await expect.poll(() => String(refusal)).toContain('Channel has been shut down');
});
