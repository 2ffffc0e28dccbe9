import type { LiveBars } from '../cache/live-bars.js';
import type { IngestContext } from '../ingest/context.js';
import type { Provider } from '../providers/provider.js';
import type { BarStream } from '../providers/stream.js';
import type { LiveTiming } from './timing.js';

export interface LiveContext extends IngestContext {
  readonly liveBars: LiveBars;
  readonly timing: LiveTiming;
}

/** One provider's bars, for as long as this process holds its connection. */
export interface Feed {
  readonly context: LiveContext;
  readonly provider: Provider;
  readonly stream: BarStream;
  readonly wholeMarket: boolean;
  /** The run that its bars lead back to. */
  readonly runId: string;
}
