import { decode, encode } from '@msgpack/msgpack';
import { ALPACA_KEY, ALPACA_SECRET } from '../alpaca/api.js';
import { onIex, toWire } from '../alpaca/bars.js';
import { toSymbol, toTicker } from '../alpaca/symbols.js';
import type { Market } from '../market/market.js';
import { isOtc } from '../market/security.js';
import { SIP_DELAY_MS } from '../plans.js';
import { type Print, printsBetween } from './prints.js';
import { inMessages, type Message, type Protocol } from './protocol.js';

const FREE_SYMBOLS = 30;

function frameOf({ ticker, security, bar, isCorrection }: Print, feed: string): object {
  const seen = feed === 'iex' ? onIex({ security, bar, stamp: bar.time }) : bar;
  return {
    T: isCorrection ? 'u' : 'b',
    S: toSymbol(ticker),
    ...toWire(seen, bar.time),
    t: new Date(bar.time),
  };
}

/** It speaks only MessagePack, in which a time is an extension type. */
export function alpacaBars(market: Market, isFreePlan: boolean): Protocol {
  return {
    name: 'alpaca',
    path: /^\/v2\/(iex|sip|delayed_sip)$/,
    decode,
    encode,
    serve({ socket, variant: feed, push, claim, onTick }) {
      const channels = { bars: new Set<string>(), updatedBars: new Set<string>() };
      const delayMs = feed === 'delayed_sip' ? SIP_DELAY_MS : 0;
      const say = (frame: object): void => socket.send(encode([frame]));
      const refuse = (code: number, msg: string): void => say({ T: 'error', code, msg });
      let isLoggedIn = false;

      function logIn({ key, secret }: Message): void {
        if (key !== ALPACA_KEY || secret !== ALPACA_SECRET) refuse(402, 'auth failed');
        else if (isFreePlan && feed === 'sip') refuse(409, 'insufficient subscription');
        else if (!claim()) refuse(406, 'connection limit exceeded');
        else isLoggedIn = true;
        if (isLoggedIn) say({ T: 'success', msg: 'authenticated' });
        else socket.close();
      }

      function change(message: Message): void {
        const changed = (name: keyof typeof channels): Set<string> => {
          const named = [message[name] ?? []].flat().map((symbol) => toTicker(String(symbol)));
          const old = [...channels[name]];
          return new Set(
            message.action === 'subscribe' ? [...old, ...named] : old.filter((each) => !named.includes(each)),
          );
        };
        const [bars, updatedBars] = [changed('bars'), changed('updatedBars')];
        if (isFreePlan && (bars.size > FREE_SYMBOLS || bars.has('*'))) {
          refuse(405, 'symbol limit exceeded');
          return;
        }
        Object.assign(channels, { bars, updatedBars });
        say({
          T: 'subscription',
          bars: [...bars].map(toSymbol),
          updatedBars: [...updatedBars].map(toSymbol),
        });
      }

      say({ T: 'success', msg: 'connected' });
      onTick((from, to) => {
        const { bars, updatedBars } = channels;
        const frames = printsBetween(market, bars, from - delayMs, to - delayMs)
          .filter(({ security, bar }) => !isOtc(security, bar.date))
          .filter(
            ({ ticker, isCorrection }) => !isCorrection || updatedBars.has(ticker) || updatedBars.has('*'),
          )
          .map((print) => frameOf(print, feed));
        for (const message of inMessages(frames)) push(encode(message));
      });
      return (message) => {
        if (message.action === 'auth') logIn(message);
        else if (!isLoggedIn) refuse(401, 'not authenticated');
        else if (message.action === 'subscribe' || message.action === 'unsubscribe') change(message);
        else refuse(400, 'invalid syntax');
      };
    },
  };
}
