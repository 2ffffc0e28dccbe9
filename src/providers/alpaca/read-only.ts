import type { Transport } from '../guard/index.js';

/** The SDK can trade with the same keys. Whatever calls it, only a GET gets past here. */
export function readOnly(transport: Transport): Transport {
  return async (url, init) => {
    const method = init?.method ?? (url instanceof Request ? url.method : 'GET');
    if (method.toUpperCase() === 'GET') return transport(url, init);
    throw new Error(`Barkeep only reads from Alpaca, and refused to send a ${method}.`);
  };
}
