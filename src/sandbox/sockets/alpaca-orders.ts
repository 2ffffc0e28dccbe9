import type { SandboxAccount } from '../alpaca/account.js';
import { ALPACA_KEY, ALPACA_SECRET } from '../alpaca/api.js';
import type { Message, Protocol } from './protocol.js';

/** The paper host sends its JSON in binary frames. */
function encode(message: unknown): Uint8Array {
  return Buffer.from(JSON.stringify(message));
}

/** Nothing is replayed: an update that happens while nobody listens is only to be had over REST. */
export function alpacaOrders(account: SandboxAccount): Protocol {
  return {
    name: 'orders',
    path: /^\/stream$/,
    decode: (data) => JSON.parse(data.toString()),
    encode,
    serve({ socket, push }) {
      let [isLoggedIn, isListening] = [false, false];
      const stop = account.onUpdate((data) => isListening && push(encode({ stream: 'trade_updates', data })));
      socket.once('close', stop);
      return ({ action, data }) => {
        const { key_id, secret_key, streams } = (data ?? {}) as Message;
        if (action === 'listen' && isLoggedIn) {
          isListening = [streams].flat().includes('trade_updates');
          socket.send(encode({ stream: 'listening', data: { streams } }));
          return;
        }
        isLoggedIn = action === 'authenticate' && key_id === ALPACA_KEY && secret_key === ALPACA_SECRET;
        const status = isLoggedIn ? 'authorized' : 'unauthorized';
        socket.send(encode({ stream: 'authorization', data: { action, status } }));
        if (!isLoggedIn) socket.close();
      };
    },
  };
}
