import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { polygonStream } from '../../src/providers/polygon/market-stream.js';
import { KEY } from './harness.js';

test.each([
  [
    "You don't have access real-time data. Your plan only includes delayed data.",
    'refused',
    'POLYGON_STREAM_FEED to delayed',
  ],
  ["Your plan doesn't include websocket access.", 'refused', 'POLYGON_STREAM_FEED'],
  ['Internal error', 'dropped', 'Internal error'],
])('after the login, "%s" means %s', async (message, kind, words) => {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => server.close());
  server.on('connection', (socket) =>
    socket.once('message', () => {
      socket.send(JSON.stringify([{ ev: 'status', status: 'auth_success' }]));
      socket.send(JSON.stringify([{ ev: 'status', status: 'error', message }]));
      socket.close();
    }),
  );
  await once(server, 'listening');
  const stream = polygonStream(KEY, `ws://127.0.0.1:${(server.address() as AddressInfo).port}`, false);
  const ignore = () => undefined;
  const error = await new Promise((fail) =>
    stream.connect({ acknowledge: ignore, decline: ignore, put: ignore, fail }),
  );
  expect(error).toMatchObject({ kind, message: expect.stringContaining(words) });
});
