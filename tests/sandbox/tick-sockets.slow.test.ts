import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import type { SandboxOptions } from '../../src/sandbox/index.js';
import { openSandbox } from './clients.js';

const SESSION = '2025-10-15';
const OPEN = Date.parse(`${SESSION}T13:30Z`);
const CLOSE = Date.parse(`${SESSION}T20:00Z`);

/** Alpaca's SDK writes all nine decimals of a socket's time. */
const nineDecimals = (text: string) => `${text.slice(0, 19)}.${text.slice(20, -1).padEnd(9, '0')}Z`;
const arrived = (check: () => void) => vi.waitFor(check, { timeout: 10_000 });

async function openAt(start: number, options: SandboxOptions = {}) {
  const clock = { now: start };
  return { clock, ...(await openSandbox({ now: () => clock.now, realTimeSip: true, ...options })) };
}

type Opened = Awaited<ReturnType<typeof openAt>>;

async function listenToAlpaca({ alpaca, sandbox }: Opened, feed: 'sip' | 'iex' = 'sip') {
  const heard = { trades: [], quotes: [], corrections: [], cancels: [], errors: [], subscriptions: [] };
  const url = `${sandbox.env.ALPACA_STREAM_URL}/v2/${feed}`;
  const stream = alpaca.marketData.stockStream({ feed, url, reconnect: false });
  onTestFinished(() => stream.disconnect());
  stream.onTrade((each) => heard.trades.push(each));
  stream.onQuote((each) => heard.quotes.push(each));
  stream.onCorrection((each) => heard.corrections.push(each));
  stream.onCancelError((each) => heard.cancels.push(each));
  stream.onError((each) => heard.errors.push(each));
  stream.on('subscription', (each) => heard.subscriptions.push(each));
  stream.subscribeForTrades(['KO']);
  stream.subscribeForQuotes(['KO']);
  stream.connect();
  await arrived(() => expect(heard.subscriptions.length + heard.errors.length).toBeGreaterThan(0));
  return heard;
}

async function listenToPolygon({ sandbox: { env } }: Opened, topics: string[]) {
  const frames = [];
  const socket = new WebSocket(`${env.POLYGON_STREAM_URL}/stocks`);
  socket.on('message', (data) => frames.push(...JSON.parse(String(data))));
  await once(socket, 'open');
  socket.send(JSON.stringify({ action: 'auth', params: env.POLYGON_API_KEY }));
  socket.send(JSON.stringify({ action: 'subscribe', params: topics.join() }));
  await arrived(() => expect(frames).toHaveLength(2 + topics.length));
  return (event: string) => frames.filter(({ ev }) => ev === event);
}

test.each(['sip', 'iex'] as const)(
  "Alpaca's %s socket sends what its REST has, to the nanosecond",
  async (feed) => {
    const opened = await openAt(OPEN - 1);
    const heard = await listenToAlpaca(opened, feed);
    opened.clock.now = CLOSE;
    const rest = async (kind: string) =>
      (
        await opened.alpacaGet(
          `/v2/stocks/${kind}?symbols=KO&start=${SESSION}T13:30:00Z&limit=10000&feed=${feed}`,
        )
      ).data[kind].KO;
    const [trades, quotes] = [await rest('trades'), await rest('quotes')];
    const reported = trades.filter(({ u }) => u !== 'corrected');
    await arrived(() =>
      expect([heard.trades.length, heard.quotes.length]).toEqual([reported.length, quotes.length]),
    );
    expect(heard.trades.map((each) => [each.timestampRaw, each.id, each.price, each.conditions])).toEqual(
      reported.map(({ t, i, p, c }) => [nineDecimals(t), i, p, c]),
    );
    expect(heard.quotes.map((each) => [each.timestampRaw, each.bidPrice, each.askSize])).toEqual(
      quotes.map(({ t, bp, as }) => [nineDecimals(t), bp, as]),
    );
    const ids = (update: string) => trades.filter(({ u }) => u === update).map(({ i }) => i);
    expect(heard.corrections.map(({ originalId }) => originalId)).toEqual(ids('incorrect'));
    expect(heard.corrections.map(({ correctedId }) => correctedId)).toEqual(ids('corrected'));
    expect(heard.cancels.map(({ id }) => id)).toEqual(ids('canceled'));
  },
);

test("Polygon's socket sends what its REST has, in milliseconds", async () => {
  const opened = await openAt(OPEN - 1);
  const heard = await listenToPolygon(opened, ['T.BRK.B', 'Q.KO']);
  opened.clock.now = OPEN + 150_000;
  const rest = (path: string) => opened.polygonRows(`${path}?order=asc&timestamp.gte=${OPEN}000000`);
  const [trades, quotes] = [await rest('/v3/trades/BRK.B'), await rest('/v3/quotes/KO')];
  const millis = (row) => Number(row.sip_timestamp.slice(0, -6));
  expect(trades.length).toBeGreaterThan(16);
  await arrived(() => {
    expect(heard('T').map(({ t, q, p, c }) => [t, q, p, c])).toEqual(
      trades.map((row) => [millis(row), row.sequence_number, row.price, row.conditions]),
    );
    expect(heard('Q').map(({ t, bp, c }) => [t, bp, c])).toEqual(
      quotes.map((row) => [millis(row), row.bid_price, row.conditions[0]]),
    );
  });
});

test('a test can correct a trade and cancel one, which the socket sends once and REST then shows', async () => {
  const opened = await openAt(OPEN);
  const { sandbox, market, clock, alpacaGet, polygonRows } = opened;
  const heard = await listenToAlpaca(opened);
  const before = market.trades('KO', SESSION);
  const [wrong, phantom] = before.slice(15);
  expect(() => sandbox.sockets.cancel('KO', phantom)).toThrow('has had no trade');
  clock.now += 120_000;
  sandbox.sockets.correct('KO', wrong, { price: 1.23, size: 7 });
  sandbox.sockets.cancel('KO', phantom);
  expect(() => sandbox.sockets.cancel('KO', wrong)).toThrow('amended already');
  clock.now += 120_000;

  await arrived(() => expect(heard.trades.length).toBeGreaterThan(24));
  expect(heard.corrections).toMatchObject([
    { originalId: wrong.id, originalPrice: wrong.price, correctedPrice: 1.23, correctedSize: 7 },
  ]);
  expect(heard.cancels).toMatchObject([{ id: phantom.id, action: 'C' }]);
  expect(market.trades('KO', SESSION)).toEqual(before.toSpliced(15, 2, { ...wrong, price: 1.23, size: 7 }));
  const { data } = await alpacaGet('/v2/stocks/trades?symbols=KO');
  expect(data.trades.KO.filter(({ u }) => u).map(({ u, p }) => [u, p])).toEqual([
    ['incorrect', wrong.price],
    ['corrected', 1.23],
    ['canceled', phantom.price],
  ]);
  const rows = await polygonRows(`/v3/trades/KO?timestamp=${SESSION}&order=asc`);
  expect(rows.filter((row) => row.correction).map((row) => [row.correction, row.price])).toEqual([
    [1, 1.23],
    [8, phantom.price],
    [12, wrong.price],
    [10, phantom.price],
  ]);
});

test('a plan without quotes refuses their channel', async () => {
  const opened = await openAt(OPEN, { lacks: { polygon: ['quotes'], alpaca: ['quotes'] } });
  const statuses = (await listenToPolygon(opened, ['T.KO', 'Q.KO']))('status');
  expect(statuses.slice(2).map(({ message }) => message)).toEqual(['subscribed to: T.KO', 'not authorized']);
  const heard = await listenToAlpaca(opened);
  await arrived(() => expect(heard.errors.join()).toContain('insufficient subscription'));
});
