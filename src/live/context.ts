import type { LiveBars } from '../cache/live-bars.js';
import type { IngestContext } from '../ingest/context.js';
import type { Channel } from '../market/channel.js';
import type { TickKind } from '../market/dataset.js';
import type { Provider } from '../providers/provider.js';
import type { MarketStream } from '../providers/stream.js';
import type { SourceChannel } from '../store/live/gaps.js';
import type { LiveTiming } from './timing.js';

export interface LiveContext extends IngestContext {
  readonly liveBars: LiveBars;
  readonly timing: LiveTiming;
}

/** What is asked of a provider's connection. Ticks are of named symbols, and bars of the tracked ones. */
export interface Wanted extends Readonly<Record<TickKind, readonly string[]>> {
  readonly bars: boolean;
}

/** One provider's bars and ticks, for as long as this process holds its connection. */
export interface Feed {
  readonly context: LiveContext;
  readonly provider: Provider;
  readonly stream: MarketStream;
  readonly wholeMarket: boolean;
  /** It changes with the spec. */
  readonly wanted: () => Promise<Wanted>;
  /** The run that its data leads back to. */
  readonly runId: string;
}

export function channelOf({ stream }: Feed, channel: Channel): SourceChannel {
  return { source: stream.source, channel };
}
