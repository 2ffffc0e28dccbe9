import { Alpaca } from '@alpacahq/alpaca-trade-api';
import { Configuration, DefaultApi } from '@polygon.io/client-js';
import axios from 'axios';
import { onTestFinished } from 'vitest';
import YahooFinance from 'yahoo-finance2';
import { type SandboxOptions, startSandbox } from '../../src/sandbox/index.js';

/** A Wednesday, after the close. */
const EVENING = '2025-10-15T22:00:00Z';
/** The same day, at 14:00:30 in New York. */
export const AFTERNOON = '2025-10-15T18:00:30Z';

const silent = () => undefined;

/** A sandbox that lasts for one test, and the three real SDKs, each able to reach only it. */
export async function openSandbox({ at = EVENING, ...options }: SandboxOptions & { at?: string } = {}) {
  const sandbox = await startSandbox({ now: () => Date.parse(at), ...options });
  onTestFinished(() => sandbox.close());
  const { url, env } = sandbox;

  const local = (address: string): string => url + address.replace(/^https?:\/\/[^/]+/, '');
  const localFetch = (input: unknown, init?: RequestInit) => fetch(local(String(input)), init);

  const http = axios.create({
    headers: { Authorization: `Bearer ${env.POLYGON_API_KEY}` },
    validateStatus: () => true,
    proxy: false,
  });
  const connectAlpaca = (secret = env.ALPACA_SECRET_KEY) =>
    new Alpaca({ keyId: env.ALPACA_API_KEY, secret, retry: false, rateLimit: false, fetchApi: localFetch });

  return {
    sandbox,
    market: sandbox.market,
    polygon: new DefaultApi(new Configuration({ basePath: url }), undefined, http),
    /** For `next_url` and the endpoints that Polygon's SDK lacks. */
    polygonGet: (address: string) => http.get(local(address)),
    /** Every page's rows, with each nanosecond time as a string of its digits. */
    async polygonRows(address: string) {
      const rows = [];
      for (let next = address; next; ) {
        const { data } = await http.get(local(next), { responseType: 'text' });
        const page = JSON.parse(data.replace(/:(\d{19})\b/g, ':"$1"'));
        rows.push(...page.results);
        next = page.next_url;
      }
      return rows;
    },
    /** The wire form, which the SDK would change. */
    async alpacaGet(path: string) {
      const headers = { 'apca-api-key-id': env.ALPACA_API_KEY, 'apca-api-secret-key': env.ALPACA_SECRET_KEY };
      const reply = await fetch(url + path, { headers });
      return { status: reply.status, data: await reply.json() };
    },
    alpaca: connectAlpaca(),
    connectAlpaca,
    yahoo: new YahooFinance({
      fetch: localFetch,
      logger: { info: silent, warn: silent, error: silent, debug: silent, dir: silent },
      versionCheck: false,
      validation: { logErrors: false },
    }),
  };
}
