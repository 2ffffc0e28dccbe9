import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { EXT_TIMESTAMP, ExtData, encode, encodeTimeSpecToTimestamp } from '@msgpack/msgpack';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { alpacaStream } from '../../src/providers/alpaca/market-stream.js';
import type { Streamed } from '../../src/providers/stream.js';
import { soon } from '../support/soon.js';

test("the SDK's socket rounds neither nanoseconds nor 64-bit ids", async () => {
  const t = new ExtData(EXT_TIMESTAMP, encodeTimeSpecToTimestamp({ sec: 1_760_535_000, nsec: 1 }));
  const [first, second] = [2n ** 64n - 1n, 2n ** 64n - 2n];
  const head = { S: 'BRK.B', t, x: 'D' };
  const frames = [
    { T: 't', ...head, i: first, p: 480.5, s: 3, c: [' ', 'I'], z: 'A' },
    { T: 'c', ...head, oi: first, op: 480.5, os: 3, oc: [' '], ci: second, cp: 481, cs: 4, cc: ['Z'] },
    { T: 'x', ...head, i: second, p: 481, s: 4, a: 'E' },
  ];
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => server.close());
  server.on('connection', (socket) => socket.send(encode(frames, { useBigInt64: true })));
  await once(server, 'listening');

  const url = `ws://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const items: Streamed[] = [];
  const ignore = () => undefined;
  const connection = alpacaStream({ keyId: 'key', secret: 'secret' }, url, 'sip').connect({
    acknowledge: ignore,
    decline: ignore,
    fail: ignore,
    put: (item) => items.push(item),
  });
  onTestFinished(() => connection.close());

  const time = '2025-10-15T13:30:00.000000001Z';
  const wrong = { time, venue: 'D', id: '18446744073709551615', price: 480.5, size: 3 };
  const right = { time, venue: 'D', id: '18446744073709551614', price: 481, size: 4 };
  await soon(() =>
    expect(items).toMatchObject([
      { kind: 'trades', ticker: 'BRK.B', tick: wrong },
      { kind: 'amendment', original: wrong, replacement: { ...right, conditions: ['Z'] } },
      { kind: 'amendment', original: right },
    ]),
  );
  expect(items[2]).not.toHaveProperty('replacement');
});
