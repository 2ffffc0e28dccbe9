import { decode, encode } from '@msgpack/msgpack';
import { ALPACA_KEY, ALPACA_SECRET } from '../alpaca/api.js';
import { toSymbol, toTicker } from '../alpaca/symbols.js';
import type { Market } from '../market/market.js';
import { isOtc } from '../market/security.js';
import { type Plans, SIP_DELAY_MS } from '../plans.js';
import { barFrame, tickFrames } from './alpaca-frames.js';
import { printsBetween } from './prints.js';
import { inMessages, type Message, type Protocol } from './protocol.js';
import { hears, ticksBetween } from './tick-events.js';

const FREE_SYMBOLS = 30;

type Channels = Record<'bars' | 'updatedBars' | 'trades' | 'quotes', ReadonlySet<string>>;

function eachChannel<Value>(make: (name: keyof Channels) => Value): Record<keyof Channels, Value> {
  return {
    bars: make('bars'),
    updatedBars: make('updatedBars'),
    trades: make('trades'),
    quotes: make('quotes'),
  };
}

/** A symbol counts twice if both its trades and its quotes are asked for. */
function exceedsFreePlan({ bars, trades, quotes }: Channels): boolean {
  const hasAll = [bars, trades, quotes].some((tickers) => tickers.has('*'));
  return hasAll || Math.max(bars.size, trades.size + quotes.size) > FREE_SYMBOLS;
}

/** It speaks only MessagePack, in which a time is an extension type. */
export function alpacaData(market: Market, plans: Plans, isFreePlan: boolean): Protocol {
  return {
    name: 'alpaca',
    path: /^\/v2\/(iex|sip|delayed_sip)$/,
    decode,
    encode,
    serve({ socket, variant: feed, push, claim, onHalfMinute, onTime, onAmendment }) {
      let channels: Channels = eachChannel(() => new Set());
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
        const changed = eachChannel((name) => {
          const named = [message[name] ?? []].flat().map((symbol) => toTicker(String(symbol)));
          const old = [...channels[name]];
          return new Set(
            message.action === 'subscribe' ? [...old, ...named] : old.filter((each) => !named.includes(each)),
          );
        });
        const isUnpaid = (['trades', 'quotes'] as const).some(
          (kind) => changed[kind].size > 0 && !plans.includes('alpaca', kind),
        );
        if (isUnpaid) refuse(409, 'insufficient subscription');
        else if (isFreePlan && exceedsFreePlan(changed)) refuse(405, 'symbol limit exceeded');
        else {
          channels = changed;
          const symbols = eachChannel((name) => [...changed[name]].map(toSymbol));
          // Corrections and cancellations come with the trades, unasked.
          say({ T: 'subscription', ...symbols, corrections: symbols.trades, cancelErrors: symbols.trades });
        }
      }

      function send(frames: object[]): void {
        for (const message of inMessages(frames)) push(encode(message));
      }

      say({ T: 'success', msg: 'connected' });
      onHalfMinute((from, to) => {
        const prints = printsBetween(market, channels.bars, from - delayMs, to - delayMs)
          .filter(({ security, bar }) => !isOtc(security, bar.date))
          .filter(({ ticker, isCorrection }) => !isCorrection || hears(channels.updatedBars, ticker));
        send(prints.map((print) => barFrame(print, feed)));
      });
      onTime((from, to) => {
        const events = ticksBetween(market, channels, from - delayMs, to - delayMs);
        send(events.flatMap((event) => tickFrames(event, feed)));
      });
      // The delayed feed comes to it in its own time.
      onAmendment((event) => {
        if (delayMs === 0 && hears(channels.trades, event.ticker)) send(tickFrames(event, feed));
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
