import { websocketClient } from '@polygon.io/client-js';
import type { Channel } from '../../market/channel.js';
import { MINUTE_MS } from '../../market/dates.js';
import { fieldsOf } from '../rows.js';
import {
  FEED_DELAY_MS,
  type MarketConnection,
  type MarketStream,
  quote,
  type Receiver,
  StreamError,
  type Streamed,
} from '../stream.js';
import { dataIn, type Frame } from './frames.js';

/** What we use of the SDK's socket, which comes without types. Setting `onopen` would remove its login. */
interface Socket {
  onmessage(event: { data: unknown }): void;
  onclose(): void;
  send(text: string): void;
  close(): void;
}

const EVENTS: Record<Channel, string> = { bars: 'AM', trades: 'T', quotes: 'Q' };
const NOT_ENTITLED = /not (authorized|entitled)|n't (have access|include)/i;
const NOT_REAL_TIME = /real.?time data/i;
const LACKS_TICKS =
  "Polygon's trades come with its Stocks Developer plan, and its quotes with Advanced. Upgrade, or stream them from Alpaca.";

/** A request that awaits its answer. */
interface Request {
  readonly action: 'subscribe' | 'unsubscribe';
  readonly channel: Channel;
  /** Tickers to ask for once it is confirmed. */
  readonly rest: readonly string[];
}

function errorOf(status: unknown, words: string): StreamError {
  if (status === 'max_connections') {
    const fix = 'Stop any other program that streams with this key.';
    return new StreamError('dropped', `Polygon's connection limit is reached. ${fix}`);
  }
  // The login succeeds, and this follows as a plain error.
  if (NOT_REAL_TIME.test(words)) {
    const fix =
      "Set POLYGON_STREAM_FEED to delayed, with POLYGON_STREAM_URL to match if you set it. If your plan is real-time, sign the agreements in Polygon's dashboard.";
    return new StreamError('refused', `Polygon refused the real-time stream (${words}). ${fix}`);
  }
  if (status === 'auth_failed' || NOT_ENTITLED.test(words)) {
    const fix =
      'Check POLYGON_API_KEY, and that its plan includes the POLYGON_STREAM_FEED; the free one has none.';
    return new StreamError('refused', `Polygon refused the stream (${words}). ${fix}`);
  }
  return new StreamError('dropped', `Polygon's stream failed: ${words}.`);
}

function framesIn(data: unknown): Frame[] {
  try {
    return [JSON.parse(String(data))].flat().map(fieldsOf);
  } catch {
    return [{ ev: 'status', status: 'error', message: 'a message was not JSON' }];
  }
}

function connect(key: string, host: string, receiver: Receiver<Streamed>): MarketConnection {
  const socket: Socket = websocketClient(key, host).stocks();
  let awaited: Request | undefined;

  function send(request: Request, tickers: readonly string[]): void {
    awaited = request;
    const params = tickers.map((ticker) => `${EVENTS[request.channel]}.${ticker}`).join(',');
    socket.send(JSON.stringify({ action: request.action, params }));
  }

  /** Polygon confirms each ticker of a request by itself. The first stands for them all. */
  function onSuccess(words: string): void {
    if (!awaited || !new RegExp(`^${awaited.action}d.* ${EVENTS[awaited.channel]}\\.`, 'i').test(words))
      return;
    if (awaited.rest.length > 0) send({ ...awaited, rest: [] }, awaited.rest);
    else {
      awaited = undefined;
      receiver.acknowledge();
    }
  }

  function onError(status: unknown, words: string): void {
    const channel = awaited?.channel ?? 'bars';
    awaited = undefined;
    if (channel !== 'bars' && NOT_ENTITLED.test(words) && !NOT_REAL_TIME.test(words))
      receiver.decline(LACKS_TICKS);
    else receiver.fail(errorOf(status, words));
  }

  function onStatus({ status, message }: Frame): void {
    if (status === 'auth_success') receiver.acknowledge();
    else if (status === 'success') onSuccess(String(message));
    else if (status !== 'connected') onError(status, quote(message ?? status, [key]));
  }

  socket.onmessage = ({ data }) => {
    for (const frame of framesIn(data)) {
      const item = dataIn(frame);
      if (item) receiver.put(item);
      else if (frame.ev === 'status') onStatus(frame);
    }
  };
  socket.onclose = () =>
    receiver.fail(new StreamError('dropped', `The connection to Polygon at ${host} failed or was lost.`));
  return {
    subscribe(channel, tickers) {
      // A refusal names no channel, and may come for each ticker. With one ticker first, there is just one.
      const first = channel === 'bars' ? tickers.length : 1;
      send({ action: 'subscribe', channel, rest: tickers.slice(first) }, tickers.slice(0, first));
    },
    unsubscribe: (channel, tickers) => send({ action: 'unsubscribe', channel, rest: [] }, tickers),
    close: () => socket.close(),
  };
}

export function polygonStream(key: string, given: string | undefined, isDelayed: boolean): MarketStream {
  const host = given ?? `wss://${isDelayed ? 'delayed' : 'socket'}.polygon.io`;
  return {
    source: 'polygon',
    isSingleExchange: false,
    url: `${host}/stocks`,
    delayMs: isDelayed ? FEED_DELAY_MS : 0,
    restDelayMs: isDelayed ? FEED_DELAY_MS + MINUTE_MS : 0,
    connect: (receiver) => connect(key, host, receiver),
  };
}
