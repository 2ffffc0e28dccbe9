import { recordTradeUpdate } from '../accounts/trade-updates.js';
import { present, UsageError } from '../base/errors.js';
import { LiveBars } from '../cache/live-bars.js';
import type { LiveContext } from '../live/context.js';
import { type Duty, keep } from '../live/keep.js';
import { marketDuty } from '../live/market.js';
import { orderDuty } from '../live/orders.js';
import { ORDERS } from '../live/settings.js';
import { type LiveTiming, TIMING } from '../live/timing.js';
import { configuredStreams, wantedOf } from '../spec/streams.js';
import type { App } from './app.js';
import { type ContextOptions, createIngestContext } from './contexts.js';
import { startRun } from './runs.js';

export interface LiveOptions {
  readonly timing?: Partial<LiveTiming>;
  readonly guard?: ContextOptions['timing'];
}

/** @param asking What wants it, as the words before its name. */
export async function dutyNamed(app: App, context: LiveContext, name: string, asking: string): Promise<Duty> {
  const { providers, unconfigured, live } = app.config;
  const providerName = name === ORDERS ? 'alpaca' : name;
  const setup = providers.find((each) => each.name === providerName);
  if (!setup) {
    const fix = unconfigured.get(providerName);
    throw new UsageError(`${asking} ${name}, but ${providerName} is not configured: ${fix}.`);
  }
  if (name === ORDERS) {
    return orderDuty(context, present(await setup.orderStream?.()), {
      record: (update) => recordTradeUpdate(app, update),
      // Under a name of its own, since a run that is under way may have read the orders before we listened.
      catchUp: () => startRun(app, 'orderMonitor', {}, `stream-${app.now()}`),
    });
  }
  const stream = present(await setup.marketStream?.());
  return marketDuty({
    context,
    stream,
    provider: present(context.providers.get(name)),
    wholeMarket: live.wholeMarket,
    wanted: () => wantedOf(app.database.db, app.config, name),
  });
}

export async function liveContext(app: App, { timing, guard }: LiveOptions): Promise<LiveContext> {
  return {
    ...(await createIngestContext(app, { timing: guard })),
    liveBars: new LiveBars(app.redis),
    timing: { ...TIMING, ...timing },
  };
}

/** Holds the configured streams, or stands by for them, until the app closes. */
export async function startLive(app: App, options: LiveOptions = {}): Promise<void> {
  const context = await liveContext(app, options);
  const duties = await Promise.all(
    configuredStreams(app.config).map((name) =>
      dutyNamed(
        app,
        context,
        name,
        app.config.live.streams.includes(name) ? 'BARKEEP_STREAM lists' : 'Live ticks are asked of',
      ),
    ),
  );
  const stopping = new AbortController();
  const running = duties.map((duty) => keep(context, duty, stopping.signal));
  app.onClose(() => {
    stopping.abort();
    return Promise.all(running);
  });
}
