import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

/** A server that answers with what `respond` returns: text as it is, bytes as a file, anything else as JSON. */
export async function startReplayServer(respond: (url: URL) => { status?: number; body: unknown }) {
  const server = createServer((request, response) => {
    const { status = 200, body } = respond(new URL(request.url ?? '', 'http://replay'));
    if (Buffer.isBuffer(body)) return void response.writeHead(status, { etag: `"${body.length}"` }).end(body);
    response
      .writeHead(status, { 'content-type': 'application/json' })
      .end(typeof body === 'string' ? body : JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
