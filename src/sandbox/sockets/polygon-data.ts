import type { Market } from '../market/market.js';
import type { Plans } from '../plans.js';
import { POLYGON_KEY } from '../polygon/api.js';
import { barFrame, tickFrames } from './polygon-frames.js';
import { printsBetween } from './prints.js';
import { inMessages, type Protocol } from './protocol.js';
import { ticksBetween } from './tick-events.js';

const CHANNELS = new Map<string, 'bars' | 'trades' | 'quotes'>([
  ['AM', 'bars'],
  ['T', 'trades'],
  ['Q', 'quotes'],
]);

export function polygonData(market: Market, plans: Plans, isFreePlan: boolean): Protocol {
  return {
    name: 'polygon',
    path: /^\/stocks$/,
    decode: (data) => JSON.parse(data.toString()),
    encode: (message) => JSON.stringify(message),
    serve({ socket, push, claim, onHalfMinute, onTime }) {
      const channels = { bars: new Set<string>(), trades: new Set<string>(), quotes: new Set<string>() };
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

      function change(action: unknown, topic: string): void {
        const [, prefix = '', ticker = ''] = /^(\w+)\.(.+)$/.exec(topic) ?? [];
        const channel = CHANNELS.get(prefix);
        if (!channel || (channel !== 'bars' && !plans.includes('polygon', channel))) {
          say('error', 'not authorized');
          return;
        }
        channels[channel][action === 'subscribe' ? 'add' : 'delete'](ticker);
        say('success', `${action}d to: ${topic}`);
      }

      function send(frames: object[]): void {
        for (const message of inMessages(frames)) push(JSON.stringify(message));
      }

      say('connected', 'Connected Successfully');
      onHalfMinute((from, to) => send(printsBetween(market, channels.bars, from, to).map(barFrame)));
      onTime((from, to) => send(ticksBetween(market, channels, from, to).flatMap(tickFrames)));
      return ({ action, params }) => {
        if (action === 'auth') logIn(params);
        else if (!isLoggedIn) say('error', 'not authorized');
        else for (const topic of String(params).split(',')) change(action, topic);
      };
    },
  };
}
