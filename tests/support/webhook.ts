import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import type { Notice } from '../../src/store/alerts/notices.js';

/** A receiver for BARKEEP_WEBHOOK_URL, which ends with the test. */
export async function startWebhook() {
  /** The bodies that it accepted. */
  const received: Notice[] = [];
  /** Every request, accepted or not. */
  const requests: { headers: IncomingHttpHeaders; body: string }[] = [];
  let answer: number | 'never' = 200;
  const server = createServer(async (request, response) => {
    const body = await text(request);
    requests.push({ headers: request.headers, body });
    if (answer === 200) received.push(JSON.parse(body));
    if (answer !== 'never') response.writeHead(answer, { location: '/elsewhere' }).end(request.url);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close().closeAllConnections();
  });
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/hook/secret-token`,
    received,
    requests,
    answerWith(status: typeof answer) {
      answer = status;
    },
  };
}
