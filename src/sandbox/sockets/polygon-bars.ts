import { MINUTE_MS } from '../../market/dates.js';
import type { Market } from '../market/market.js';
import { round } from '../market/numbers.js';
import { POLYGON_KEY } from '../polygon/api.js';
import { type Print, printsBetween } from './prints.js';
import { inMessages, type Protocol } from './protocol.js';

/** A correction is the same event again. `v` is in whole shares, and `dv` has the fraction. */
function frameOf({ ticker, bar }: Print): object {
  const [o, h, l, c, volume = 0] = [bar.open, bar.high, bar.low, bar.close, bar.volume].map((each) =>
    round(each, 4),
  );
  const window = { s: bar.time, e: bar.time + MINUTE_MS };
  return {
    ev: 'AM',
    sym: ticker,
    v: Math.floor(volume),
    dv: String(volume),
    vw: bar.vwap,
    o,
    h,
    l,
    c,
    ...window,
  };
}

export function polygonBars(market: Market, isFreePlan: boolean): Protocol {
  return {
    name: 'polygon',
    path: /^\/stocks$/,
    decode: (data) => JSON.parse(data.toString()),
    encode: (message) => JSON.stringify(message),
    serve({ socket, push, claim, onTick }) {
      const tickers = new Set<string>();
      const say = (status: string, message: string): void =>
        socket.send(JSON.stringify([{ ev: 'status', status, message }]));
      let isLoggedIn = false;

      function logIn(key: unknown): void {
        if (key !== POLYGON_KEY) say('auth_failed', 'authentication failed');
        else if (isFreePlan) say('auth_failed', "Your plan doesn't include websocket access.");
        else if (!claim()) say('max_connections', 'Maximum number of websocket connections exceeded.');
        else isLoggedIn = true;
        if (isLoggedIn) say('auth_success', 'authenticated');
        else socket.close();
      }

      say('connected', 'Connected Successfully');
      onTick((from, to) => {
        const frames = printsBetween(market, tickers, from, to).map(frameOf);
        for (const message of inMessages(frames)) push(JSON.stringify(message));
      });
      return ({ action, params }) => {
        if (action === 'auth') logIn(params);
        else if (!isLoggedIn) say('error', 'not authorized');
        else {
          for (const channel of String(params).split(',')) {
            tickers[action === 'subscribe' ? 'add' : 'delete'](channel.replace(/^AM\./, ''));
            say('success', `${action}d to: ${channel}`);
          }
        }
      };
    },
  };
}
