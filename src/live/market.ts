import { randomUUID } from 'node:crypto';
import type { NyseCalendar } from '../market/calendar.js';
import { CHANNELS } from '../market/channel.js';
import { MINUTE_MS } from '../market/dates.js';
import { type MarketConnection, StreamError, type Streamed } from '../providers/stream.js';
import { registerLastSource } from '../store/live/gaps.js';
import { savePlan } from '../store/runs/runs.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { storeBurst } from './burst.js';
import type { Feed } from './context.js';
import { fillGaps } from './fill.js';
import { meetsHours } from './gaps.js';
import { HeldTicks } from './held-ticks.js';
import { Inbox } from './inbox.js';
import { type Duty, reconnecting } from './keep.js';
import type { Reporter } from './reporter.js';
import { storeHeld } from './store-held.js';
import { type Refusals, Subscriptions } from './subscriptions.js';
import { unserved } from './wanted.js';

/** Streams a provider's minute bars and ticks into the database, and fetches those that the stream misses. */
export function marketDuty(given: Omit<Feed, 'runId'>): Duty {
  const { context, provider, stream } = given;
  return {
    name: provider.name,
    source: stream.source,
    unserved: () => unserved(given),
    async work(reporter, signal) {
      const feed = { ...given, runId: randomUUID() };
      const run = {
        id: feed.runId,
        workflowId: `stream-${provider.name}`,
        type: 'stream',
        startedAt: context.now(),
      };
      if (stream.isSingleExchange) await registerLastSource(context.database.db, stream.source);
      await savePlan(context.database, run, []);
      const refusals: Refusals = new Map();
      await Promise.all([
        reconnecting(context, reporter, signal, () => new Listening(feed, reporter, refusals).run(signal)),
        ...CHANNELS.map((channel) => fillGaps(feed, channel, reporter, signal)),
      ]);
    },
  };
}

/**
 * One connection. Any failure ends it, a failed write too: the next one starts by recording a gap from the last
 * bar and the last ticks that were stored, so there is one way to recover from everything.
 */
class Listening {
  readonly #inbox: Inbox<Streamed>;
  readonly #subscriptions: Subscriptions;
  #held = new HeldTicks();
  #heardAt = 0;

  constructor(
    private readonly feed: Feed,
    private readonly reporter: Reporter,
    refusals: Refusals,
  ) {
    this.#inbox = new Inbox(feed.context.timing);
    this.#subscriptions = new Subscriptions(feed, this.#inbox, reporter, refusals);
  }

  run(signal: AbortSignal): Promise<void> {
    const { context, stream } = this.feed;
    return this.#inbox.over(
      () => stream.connect(this.#inbox),
      signal,
      async (connection) => {
        this.#heardAt = context.now();
        let calendar = await this.#follow(connection);
        let followedAt = performance.now();
        this.reporter.connected();
        for (;;) {
          const burst = await this.#inbox.take();
          signal.throwIfAborted();
          await this.#judgeSilence(calendar, await this.#store(calendar, burst));
          if (performance.now() - followedAt < context.timing.pollMs) continue;
          calendar = await this.#follow(connection);
          followedAt = performance.now();
          if (this.#inbox.isOpen) await this.reporter.works();
        }
      },
    );
  }

  /** Returns the calendar as it now is. */
  async #follow(connection: MarketConnection): Promise<NyseCalendar> {
    const calendar = (await loadCalendars(this.feed.context.database.db)).XNYS;
    await this.#subscriptions.follow(connection, calendar);
    return calendar;
  }

  /** Bars are stored at once, and ticks when they are due. Returns which of them had anything usable. */
  async #store(calendar: NyseCalendar, burst: readonly Streamed[]): Promise<Heard> {
    const { now, timing } = this.feed.context;
    const bars = burst.filter((item) => item.kind === 'bars');
    const ticks = burst.filter((item) => item.kind !== 'bars');
    const heard = {
      bar: bars.length > 0 && (await storeBurst(this.feed, bars)),
      tick: this.#held.add(ticks, calendar, now()),
    };
    const { overflow } = this.#held;
    if (overflow || this.#held.isDue(timing) || !this.#inbox.isOpen) {
      await storeHeld(this.feed, this.#held, this.#subscriptions.owedUntil);
      if (overflow) throw overflow;
      this.#held = new HeldTicks();
    }
    return heard;
  }

  /** Outside regular hours, even a liquid stock may not trade. Ticks do not excuse a lack of bars. */
  async #judgeSilence(calendar: NyseCalendar, heard: Heard): Promise<void> {
    const { context, stream } = this.feed;
    const now = context.now();
    const followed = CHANNELS.filter((channel) => this.#subscriptions.has(channel));
    const expected = followed.includes('bars') ? 'bar' : 'tick';
    const since = now - stream.delayMs;
    if (
      heard[expected] ||
      followed.length === 0 ||
      !meetsHours(calendar, { since, until: since + 1 }, 'regular')
    ) {
      this.#heardAt = now;
      await this.reporter.heard();
    } else if (now - this.#heardAt > context.timing.silenceMs) {
      const minutes = Math.floor((now - this.#heardAt) / MINUTE_MS);
      throw new StreamError(
        'silent',
        `No usable ${expected} has come for ${minutes} minutes, though the market is open.`,
      );
    }
  }
}

type Heard = Readonly<Record<'bar' | 'tick', boolean>>;
