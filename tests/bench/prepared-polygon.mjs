// A Polygon that serves bodies rendered in advance, in a process of its own, so that it is not what is measured.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { startSandbox } from '../../dist/src/sandbox/index.js';

export const groupedPath = (session) => `/v2/aggs/grouped/locale/us/market/stocks/${session}`;

export async function startPreparedPolygon(symbols, sessions) {
  const child = fork(fileURLToPath(import.meta.url), [JSON.stringify({ symbols, sessions })]);
  const [{ env, bars }] = await once(child, 'message');
  return { env, bars, stop: () => child.kill() };
}

async function serve({ symbols, sessions }) {
  const bare = await startSandbox({ extraSymbols: 0 });
  const extraSymbols = symbols - bare.market.tickers(sessions[0]).length;
  await bare.close();
  const sandbox = await startSandbox({ extraSymbols });
  const headers = { authorization: `Bearer ${sandbox.env.POLYGON_API_KEY}` };
  const render = async (path) =>
    Buffer.from(await (await fetch(sandbox.url + path, { headers })).arrayBuffer());

  const bodies = new Map();
  let bars = 0;
  for (const session of sessions) {
    const path = `${groupedPath(session)}?adjusted=false`;
    bodies.set(path, await render(path));
    bars += sandbox.market.tickers(session).length;
  }
  // Whatever else is asked for, such as dividends, is rendered during the warm-up run and kept.
  const server = createServer(async ({ url }, response) => {
    if (!bodies.has(url)) bodies.set(url, await render(url));
    response.writeHead(200, { 'content-type': 'application/json' }).end(bodies.get(url));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  process.send({ bars, env: { POLYGON_BASE_URL: url, POLYGON_API_KEY: sandbox.env.POLYGON_API_KEY } });
  process.on('disconnect', () => process.exit());
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await serve(JSON.parse(process.argv[2]));
