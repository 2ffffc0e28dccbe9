// The tickers that a process's settings and the spec ask a stream for.

import { someOf } from '../base/words.js';
import { CHANNELS, type Channel } from '../market/channel.js';
import type { TickKind } from '../market/dataset.js';
import { localDate, NEW_YORK } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { includes } from '../market/ranges.js';
import { EVERY_TICKER } from '../providers/stream.js';
import { readProgress } from '../store/live/gaps.js';
import { instrumentsById } from '../store/symbols/instruments.js';
import { registerSymbols } from '../symbols/resolve.js';
import { trackedScope } from '../symbols/tracked.js';
import type { Feed } from './context.js';

type Settings = Omit<Feed, 'runId'>;

export type Tickers = Record<Channel, readonly string[]>;

interface WantedTickers {
  readonly tickers: Tickers;
  /** Why some of the named symbols are not among them. */
  readonly leftOut: Record<TickKind, string | undefined>;
}

export async function wantedTickers(feed: Settings): Promise<WantedTickers> {
  const wanted = await feed.wanted();
  const [trades, quotes] = [await named(feed, wanted.trades), await named(feed, wanted.quotes)];
  return {
    tickers: { bars: wanted.bars ? await tracked(feed) : [], trades: trades.tickers, quotes: quotes.tickers },
    leftOut: { trades: trades.leftOut, quotes: quotes.leftOut },
  };
}

/** What is wanted here, and is not followed by the process that holds the stream. */
export async function unserved(feed: Settings): Promise<string[]> {
  const { tickers } = await wantedTickers(feed);
  const lacks: string[] = [];
  for (const channel of CHANNELS) {
    const progress = await readProgress(feed.context.database.db, { source: feed.stream.source, channel });
    const followed = new Set(progress?.tickers);
    const absent = followed.has(EVERY_TICKER) ? [] : tickers[channel].filter((each) => !followed.has(each));
    if (absent.length > 0) lacks.push(`the ${channel} of ${someOf(absent)}`);
  }
  return lacks;
}

async function named(
  feed: Settings,
  symbols: readonly string[],
): Promise<{ tickers: string[]; leftOut?: string }> {
  if (symbols.length === 0) return { tickers: [] };
  const { found } = await registerSymbols(feed.context.database, symbols);
  const gone = found.filter((each) => tickersToday(feed, [each]).length === 0).map(({ symbol }) => symbol);
  const leftOut = `${feed.provider.name} has no ticker today for ${someOf(gone)}. Change the list.`;
  return { tickers: tickersToday(feed, found), ...(gone.length > 0 && { leftOut }) };
}

async function tracked(feed: Settings): Promise<string[]> {
  const { db } = feed.context.database;
  const scope = feed.wholeMarket ? 'market' : await trackedScope(db);
  return scope === 'market' ? [EVERY_TICKER] : tickersToday(feed, await instrumentsById(db, scope));
}

function tickersToday({ context, provider }: Settings, instruments: readonly Instrument[]): string[] {
  const today = localDate(context.now(), NEW_YORK);
  return instruments
    .flatMap(({ tickers }) => tickers)
    .filter((span) => includes([span], today) && provider.carries(span.ticker))
    .map(({ ticker }) => ticker);
}
