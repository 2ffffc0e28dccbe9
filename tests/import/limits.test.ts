import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { expect, onTestFinished, test } from 'vitest';
import { readContent, readInput } from './read.js';

const CSV = 'date,open,high,low,close,volume\n2024-03-12,2,3,1,2.5,100\n';
const ZEROS = Buffer.alloc(2 ** 21, '0');

async function serve(listener: RequestListener): Promise<string> {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test.each<[string, string | Buffer]>([
  ['limit of 64 KB', CSV + ','.repeat(200_000)],
  ['expands past 1 MB', gzipSync(ZEROS)],
  ['expands past 1 MB', Buffer.from(zipSync({ 'a.csv': ZEROS }))],
  ['limit of 2 deep', gzipSync(gzipSync(gzipSync(CSV)))],
  ['cannot be unpacked', gzipSync(CSV).subarray(0, -10)],
  ['limit of 32 deep', '['.repeat(100)],
  ['limit of 1 MB of JSON', `{"a": "${ZEROS}`],
])('refuses with "%s"', async (message, content) => {
  const limits = { smallArchiveMegabytes: 1, jsonMegabytes: 1 };
  await expect(readContent(content, {}, limits)).rejects.toThrow(message);
});

test('a download uses its credentials and shows none', async () => {
  const host = await serve(({ headers, url }, response) => {
    const isKnown = headers.authorization === `Basic ${btoa('me:secret')}` && url?.endsWith('?key=secret');
    response.writeHead(isKnown ? 200 : 401).end(gzipSync(CSV));
  });
  expect(await readInput(`http://me:secret@${host}/KO.csv.gz?key=secret`)).toMatchObject({
    file: { label: `http://${host}/KO.csv.gz` },
    bars: ['KO 2024-03-12 2 3 1 2.5 100'],
  });
  await expect(readInput(`http://${host}/KO.csv`)).rejects.toThrow('answered 401');
  await expect(readInput(`ftp://${host}/KO.csv`)).rejects.toThrow('not an http or https address');
});

test('a download that never ends is cut off', async () => {
  const host = await serve(({ url }, response) => {
    response.write(url === '/flood' ? ZEROS : CSV);
  });
  await expect(readInput(`http://${host}/flood`, {}, { downloadMegabytes: 1 })).rejects.toThrow(
    'limit of 1 MB',
  );
  await expect(readInput(`http://${host}/`, {}, { downloadSeconds: 0.05 })).rejects.toThrow(
    'limit of 0.05 seconds',
  );
  await expect(readInput(`http://${host}/`, {}, { silenceSeconds: 0.05 })).rejects.toThrow('sent nothing');
});
