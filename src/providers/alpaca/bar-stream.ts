import { streaming } from '@alpacahq/alpaca-trade-api';
import { fieldsOf, textOf } from '../rows.js';
import {
  type BarConnection,
  type BarStream,
  FEED_DELAY_MS,
  type Receiver,
  StreamError,
  type StreamedBar,
} from '../stream.js';
import { type Feed, IEX_SOURCE, SIP_DELAY_MS } from './feeds.js';
import { type Credentials, open, REFUSED_KEY } from './socket.js';
import { fromAlpaca, toAlpaca } from './spelling.js';

const REFUSALS = new Map<unknown, string>([
  [402, `${REFUSED_KEY}.`],
  [405, "Alpaca's plan does not stream so many symbols; the free one allows 30. Track fewer, or upgrade."],
  [409, "Alpaca's plan does not include this feed. Set ALPACA_STREAM_FEED to iex, or upgrade."],
]);
const CONNECTION_LIMIT = 406;

/** MessagePack's 64-bit integers are decoded as bigint. */
function plain(value: unknown): unknown {
  return typeof value === 'bigint' ? Number(value) : value;
}

function barOf({ S, t, o, h, l, c, v }: Readonly<Record<string, unknown>>): StreamedBar {
  const symbol = textOf(S);
  const { toDate } = fieldsOf(t);
  const time = typeof toDate === 'function' ? Number(toDate.call(t)) : undefined;
  const row = { S: symbol, t: time, o: plain(o), h: plain(h), l: plain(l), c: plain(c), v: plain(v) };
  return { ticker: symbol && fromAlpaca(symbol), time, row };
}

/** Reads frames before the SDK maps them: it coerces a bar's missing values, and drops an error's code. */
class BarSocket extends streaming.StockDataStream implements BarConnection {
  constructor(
    credentials: Credentials,
    url: string,
    private readonly receiver: Receiver<StreamedBar>,
  ) {
    super({ credentials, url, reconnect: false });
    this.onConnect(() => receiver.acknowledge());
    open(this, credentials, receiver);
  }

  subscribe(tickers: readonly string[]): void {
    this.#request('subscribe', tickers);
  }

  unsubscribe(tickers: readonly string[]): void {
    this.#request('unsubscribe', tickers);
  }

  /** A polite close waits on a dead peer, and the plan's one connection stays taken meanwhile. */
  close(): void {
    this.conn?.terminate?.();
  }

  protected override handleMessage(message: unknown): void {
    for (const frame of Array.isArray(message) ? message.map(fieldsOf) : [fieldsOf(message)]) {
      const refusal = frame.T === 'error' && REFUSALS.get(frame.code);
      if (frame.T === 'b' || frame.T === 'u') this.receiver.put(barOf(frame));
      else if (frame.T === 'subscription') this.receiver.acknowledge();
      else if (refusal) this.receiver.fail(new StreamError('refused', refusal));
      else if (frame.code === CONNECTION_LIMIT) {
        const reason =
          "Alpaca's connection limit is reached. Stop any other program that streams with this key.";
        this.receiver.fail(new StreamError('dropped', reason));
      } else super.handleMessage([frame]);
    }
  }

  #request(action: string, tickers: readonly string[]): void {
    const symbols = tickers.map(toAlpaca);
    this.send({ action, bars: symbols, updatedBars: symbols });
  }
}

export function alpacaBars(credentials: Credentials, host: string, feed: Feed): BarStream {
  const url = `${host}/v2/${feed}`;
  const isSingleExchange = feed === 'iex';
  return {
    source: isSingleExchange ? IEX_SOURCE : 'alpaca',
    isSingleExchange,
    url,
    delayMs: feed === 'delayed_sip' ? FEED_DELAY_MS : 0,
    restDelayMs: isSingleExchange ? 0 : SIP_DELAY_MS,
    connect: (receiver) => new BarSocket(credentials, url, receiver),
  };
}
