import { useState } from 'preact/hooks';
import { withQuery } from './api.js';
import { useWindowEvent } from './use-event.js';

interface Route {
  readonly page: string;
  readonly query: URLSearchParams;
}

export function useRoute(): Route {
  const [hash, setHash] = useState(location.hash);
  useWindowEvent('hashchange', () => setHash(location.hash));
  const [page, query] = hash.slice(2).split('?');
  return { page: page || 'overview', query: new URLSearchParams(query) };
}

/** By id where there is one, since a ticker may have passed to another company. */
export function symbolLink(symbol: string | number): string {
  return withQuery('#/symbol', { s: typeof symbol === 'number' ? `id:${symbol}` : symbol });
}
