// A Polygon, in a process of its own, that has one flat file of trades and nothing else.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';

/** Lends its settings. The file is the given gzipped parts, one after another. */
export async function withTradeFile(session, parts, use) {
  const child = fork(fileURLToPath(import.meta.url), [session, ...parts]);
  try {
    const [url] = await once(child, 'message');
    return await use({
      POLYGON_BASE_URL: url,
      POLYGON_API_KEY: 'bench-key',
      POLYGON_S3_ENDPOINT: url,
      POLYGON_S3_ACCESS_KEY_ID: 'bench-key-id',
      POLYGON_S3_SECRET_ACCESS_KEY: 'bench-secret',
    });
  } finally {
    child.kill();
  }
}

async function serve([session, ...parts]) {
  const key = `us_stocks_sip/trades_v1/${session.slice(0, 4)}/${session.slice(5, 7)}/${session}.csv.gz`;
  // The listing does not count the parts that repeat, or REST would be the smaller download.
  const listed = `<Contents><Key>${key}</Key><ETag>1</ETag><Size>${statSync(parts[0]).size}</Size></Contents>`;
  async function* file() {
    for (const part of parts) yield* createReadStream(part, { highWaterMark: 2 ** 20 });
  }
  const server = createServer(({ url }, response) => {
    if (url.endsWith(key)) pipeline(file(), response.setHeader('etag', '1')).catch(() => undefined);
    else if (url.includes('list-type'))
      response.end(`<ListBucketResult>${url.includes('trades') ? listed : ''}</ListBucketResult>`);
    else if (url.includes('.csv.gz')) response.writeHead(404).end();
    else
      response
        .setHeader('content-type', 'application/json')
        .end('{"status":"OK","resultsCount":0,"results":[]}');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  process.send(`http://127.0.0.1:${server.address().port}`);
  process.on('disconnect', () => process.exit());
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await serve(process.argv.slice(2));
