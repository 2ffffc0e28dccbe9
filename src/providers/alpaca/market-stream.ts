import { streaming } from '@alpacahq/alpaca-trade-api';
import type { Channel } from '../../market/channel.js';
import { fieldsOf } from '../rows.js';
import {
  FEED_DELAY_MS,
  type MarketConnection,
  type MarketStream,
  type Receiver,
  StreamError,
  type Streamed,
} from '../stream.js';
import { type Feed, IEX_SOURCE, SIP_DELAY_MS } from './feeds.js';
import { dataIn } from './frames.js';
import { type Credentials, open, REFUSED_KEY } from './socket.js';
import { toAlpaca } from './spelling.js';

const REFUSALS = new Map<unknown, string>([
  [402, `${REFUSED_KEY}.`],
  [405, "Alpaca's plan does not stream so many symbols; the free one allows 30. Track fewer, or upgrade."],
  [409, "Alpaca's plan does not include this feed. Set ALPACA_STREAM_FEED to iex, or upgrade."],
]);
const CONNECTION_LIMIT = 406;

const BEYOND_PLAN = new Map<unknown, string>([
  [
    405,
    "Alpaca's plan does not stream ticks of so many symbols; the free one allows 30. List fewer, or upgrade.",
  ],
  [409, "Alpaca's plan does not include them on this feed. Set ALPACA_STREAM_FEED to iex, or upgrade."],
]);

/** Reads frames before the SDK maps them: it coerces missing values, and drops an error's code. */
class MarketSocket extends streaming.StockDataStream implements MarketConnection {
  #awaitsTicks = false;

  constructor(
    credentials: Credentials,
    url: string,
    private readonly receiver: Receiver<Streamed>,
  ) {
    super({ credentials, url, reconnect: false });
    this.onConnect(() => receiver.acknowledge());
    open(this, credentials, receiver);
  }

  subscribe(channel: Channel, tickers: readonly string[]): void {
    this.#request('subscribe', channel, tickers);
  }

  unsubscribe(channel: Channel, tickers: readonly string[]): void {
    this.#request('unsubscribe', channel, tickers);
  }

  /** A polite close waits on a dead peer, and the plan's one connection stays taken meanwhile. */
  close(): void {
    this.conn?.terminate?.();
  }

  protected override handleMessage(message: unknown): void {
    for (const frame of Array.isArray(message) ? message.map(fieldsOf) : [fieldsOf(message)]) {
      const data = dataIn(frame);
      if (data) this.receiver.put(data);
      else if (frame.T === 'subscription') {
        this.#awaitsTicks = false;
        this.receiver.acknowledge();
      } else if (frame.T !== 'error' || !this.#explain(frame.code)) super.handleMessage([frame]);
    }
  }

  /** Whether the error is one that we can explain. */
  #explain(code: unknown): boolean {
    const [lack, refusal] = [this.#awaitsTicks && BEYOND_PLAN.get(code), REFUSALS.get(code)];
    this.#awaitsTicks = false;
    if (lack) this.receiver.decline(lack);
    else if (refusal) this.receiver.fail(new StreamError('refused', refusal));
    else if (code === CONNECTION_LIMIT) {
      const reason =
        "Alpaca's connection limit is reached. Stop any other program that streams with this key.";
      this.receiver.fail(new StreamError('dropped', reason));
    } else return false;
    return true;
  }

  /** Corrections and cancellations come with the trades, unasked. */
  #request(action: string, channel: Channel, tickers: readonly string[]): void {
    const symbols = tickers.map(toAlpaca);
    this.#awaitsTicks = channel !== 'bars';
    this.send({ action, [channel]: symbols, ...(channel === 'bars' && { updatedBars: symbols }) });
  }
}

export function alpacaStream(credentials: Credentials, host: string, feed: Feed): MarketStream {
  const url = `${host}/v2/${feed}`;
  const isSingleExchange = feed === 'iex';
  return {
    source: isSingleExchange ? IEX_SOURCE : 'alpaca',
    isSingleExchange,
    url,
    delayMs: feed === 'delayed_sip' ? FEED_DELAY_MS : 0,
    restDelayMs: isSingleExchange ? 0 : SIP_DELAY_MS,
    connect: (receiver) => new MarketSocket(credentials, url, receiver),
  };
}
