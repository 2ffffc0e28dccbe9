import { localDate, MINUTE_MS, NEW_YORK } from '../../market/dates.js';
import type { Market } from '../market/market.js';
import type { MinuteBar } from '../market/minutes.js';
import type { Security } from '../market/security.js';

export const CORRECTION_MS = 30_000;
const CORRECTED_EVERY = 4;

export interface Print {
  readonly ticker: string;
  readonly security: Security;
  readonly bar: MinuteBar;
  readonly isCorrection: boolean;
  readonly at: number;
}

/**
 * What a stream sends after one instant and up to another, in order. A bar goes out as its minute ends. Every
 * fourth lacks its late trades then, and is sent again whole 30 seconds later.
 */
export function printsBetween(
  market: Market,
  subscribed: ReadonlySet<string>,
  from: number,
  to: number,
): Print[] {
  const session = localDate(to, NEW_YORK);
  const tickers = subscribed.has('*') ? market.tickers(session) : [...subscribed];
  return tickers
    .flatMap((ticker) => {
      const security = market.holder(ticker, session);
      if (!security) return [];
      return market.minuteBars(ticker, session).flatMap((bar): Print[] => {
        const print = { ticker, security, bar, isCorrection: false, at: bar.time + MINUTE_MS };
        if ((bar.time / MINUTE_MS) % CORRECTED_EVERY !== 0) return [print];
        return [
          { ...print, bar: { ...bar, close: bar.open, volume: Math.floor(bar.volume / 2) } },
          { ...print, isCorrection: true, at: print.at + CORRECTION_MS },
        ];
      });
    })
    .filter(({ at }) => from < at && at <= to)
    .sort((a, b) => a.at - b.at);
}
