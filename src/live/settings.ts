import { z } from 'zod';
import { type Env, parseEnv } from '../base/env.js';
import { fields, oneOf } from '../base/input.js';
import { someOf } from '../base/words.js';
import { TICK_KINDS } from '../market/dataset.js';
import { calendarOf, canonicalTicker } from '../market/ticker.js';

/** Alpaca's trade updates. The other streams carry market data, and are named after their providers. */
export const ORDERS = 'orders';
/** In order of preference: Alpaca's free plan has a stream. */
export const MARKET_STREAMS = ['alpaca', 'polygon'] as const;
export const STREAMS = [...MARKET_STREAMS, ORDERS] as const;

const MOST_TICK_SYMBOLS = 500;
const SYMBOLS = 'must list US tickers by name, such as AAPL or BRK.B';

function isUsTicker(text: string): boolean {
  const ticker = canonicalTicker(text);
  return ticker !== undefined && calendarOf(ticker) === 'XNYS';
}

const tickSymbols = z
  .array(z.string(SYMBOLS).refine(isUsTicker, SYMBOLS), 'must be a list, such as [AAPL, MSFT]')
  .max(MOST_TICK_SYMBOLS, `must list at most ${MOST_TICK_SYMBOLS} symbols`);

/** As a spec gives it. */
export const tickStream = fields({
  trades: tickSymbols.optional().describe('The symbols whose trades are streamed'),
  quotes: tickSymbols.optional().describe('The symbols whose quotes are streamed'),
  source: oneOf(MARKET_STREAMS)
    .optional()
    .describe('By default the provider that streams bars, or else Alpaca, or else Polygon'),
}).refine(({ trades, quotes }) => trades?.length || quotes?.length, 'needs "trades" or "quotes"');

export type TickStream = z.output<typeof tickStream>;

export function describeTickStream(ticks: TickStream): string {
  const lists = TICK_KINDS.flatMap((kind) =>
    ticks[kind]?.length ? `${kind} of ${someOf(ticks[kind])}` : [],
  );
  return `stream ${lists.join('; ')}${ticks.source ? ` from ${ticks.source}` : ''}`;
}

const words = (text: string): string[] => [...new Set(text.split(/[\s,]+/))].filter(Boolean);
const symbolList = z.string().transform(words).pipe(tickSymbols).default([]);

const VARIABLES = {
  BARKEEP_STREAM: z
    .string()
    .transform((text) => words(text.toLowerCase()))
    .pipe(z.array(z.enum(STREAMS, `must list some of ${STREAMS.join(', ')}`)))
    .default([]),
  BARKEEP_STREAM_SYMBOLS: oneOf(['tracked', 'market']).default('tracked'),
  BARKEEP_STREAM_TRADES: symbolList,
  BARKEEP_STREAM_QUOTES: symbolList,
  BARKEEP_STREAM_TICK_SOURCE: oneOf(MARKET_STREAMS).optional(),
};

export interface LiveSettings {
  /** Of bars and trade updates. */
  readonly streams: readonly string[];
  readonly wholeMarket: boolean;
  readonly ticks: TickStream | undefined;
}

export function liveSettings(env: Env): LiveSettings {
  const { BARKEEP_STREAM_TRADES: trades, BARKEEP_STREAM_QUOTES: quotes, ...given } = parseEnv(VARIABLES, env);
  return {
    streams: given.BARKEEP_STREAM,
    wholeMarket: given.BARKEEP_STREAM_SYMBOLS === 'market',
    ticks:
      trades.length + quotes.length > 0
        ? { trades, quotes, source: given.BARKEEP_STREAM_TICK_SOURCE }
        : undefined,
  };
}
