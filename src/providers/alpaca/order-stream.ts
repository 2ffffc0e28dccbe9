import { streaming } from '@alpacahq/alpaca-trade-api';
import { fieldsOf } from '../rows.js';
import { type Connection, type OrderStream, type Receiver, StreamError } from '../stream.js';
import { type Credentials, open, REFUSED_KEY } from './socket.js';

/** Only ever logs in and listens. Takes updates before the SDK maps them, which cuts their times short. */
class OrderSocket extends streaming.TradingStream implements Connection {
  constructor(
    credentials: Credentials,
    url: string,
    private readonly receiver: Receiver<unknown>,
  ) {
    super({ credentials, url, reconnect: false });
    this.subscribeTradeUpdates();
    open(this, credentials, receiver);
  }

  close(): void {
    this.conn?.terminate?.();
  }

  protected override handleMessage(message: unknown): void {
    const { stream, data } = fieldsOf(message);
    if (stream === 'trade_updates') this.receiver.put(data);
    else if (stream === 'listening') this.receiver.acknowledge();
    else if (stream === 'authorization' && fieldsOf(data).status !== 'authorized') {
      const reason = `${REFUSED_KEY}, and that ALPACA_BASE_URL fits them (paper or live).`;
      this.receiver.fail(new StreamError('refused', reason));
    } else super.handleMessage(message);
  }
}

export function alpacaOrders(credentials: Credentials, tradingUrl: string): OrderStream {
  const url = `${tradingUrl.replace(/^http/, 'ws')}/stream`;
  return { connect: (receiver) => new OrderSocket(credentials, url, receiver) };
}
