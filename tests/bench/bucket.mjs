// A Polygon, in a process of its own, that has the given flat files and nothing else.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';

/**
 * Lends its settings.
 * @param prefix Such as `us_stocks_sip/trades_v1`.
 * @param files Each has a `session` and a `path`. Gzipped files in `more` follow it in the same download.
 */
export async function withBucket(prefix, files, use) {
  const listed = files.map(({ session, path, more }) => ({ session, path, more }));
  const child = fork(fileURLToPath(import.meta.url), [prefix, JSON.stringify(listed)]);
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

async function* contents({ path, more = [] }) {
  for (const part of [path, ...more]) yield* createReadStream(part, { highWaterMark: 2 ** 20 });
}

async function serve(prefix, files) {
  const keyOf = ({ session }) => `${prefix}/${session.slice(0, 4)}/${session.slice(5, 7)}/${session}.csv.gz`;
  // The size leaves out `more`, or REST would be the smaller download.
  const entry = (file) =>
    `<Contents><Key>${keyOf(file)}</Key><ETag>1</ETag><Size>${statSync(file.path).size}</Size></Contents>`;
  const server = createServer(({ url }, response) => {
    const file = files.find((each) => url.endsWith(keyOf(each)));
    const { searchParams } = new URL(url, 'http://bucket');
    if (file) pipeline(contents(file), response.setHeader('etag', '1')).catch(() => undefined);
    else if (searchParams.has('list-type')) {
      const found = files.filter((each) => keyOf(each).startsWith(searchParams.get('prefix') ?? ''));
      response.end(`<ListBucketResult>${found.map(entry).join('')}</ListBucketResult>`);
    } else if (url.includes('.csv.gz')) response.writeHead(404).end();
    else
      response
        .setHeader('content-type', 'application/json')
        .end('{"status":"OK","resultsCount":0,"results":[]}');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  process.send(`http://127.0.0.1:${server.address().port}`);
  process.on('disconnect', () => process.exit());
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  await serve(process.argv[2], JSON.parse(process.argv[3]));
