import type { streaming } from '@alpacahq/alpaca-trade-api';
import { quote, type Receiver, StreamError } from '../stream.js';

export interface Credentials {
  readonly keyId: string;
  readonly secret: string;
}

export const REFUSED_KEY = 'Alpaca refused the key. Check ALPACA_API_KEY and ALPACA_SECRET_KEY';

/** Connects, and tells the receiver when the socket breaks. The SDK pings it, and drops it if no pong comes. */
export function open(
  socket: streaming.AlpacaWebSocket,
  { keyId, secret }: Credentials,
  receiver: Pick<Receiver<never>, 'fail'>,
): void {
  socket.onError((reason) =>
    receiver.fail(new StreamError('dropped', `Alpaca's stream failed: ${quote(reason, [keyId, secret])}.`)),
  );
  socket.onDisconnect(() => receiver.fail(new StreamError('dropped', 'The connection to Alpaca was lost.')));
  socket.connect();
}
