import type { NyseCalendar } from '../market/calendar.js';
import { byChannel, CHANNELS, type Channel } from '../market/channel.js';
import { TICK_KINDS } from '../market/dataset.js';
import type { MarketConnection, Streamed } from '../providers/stream.js';
import { addGaps, readProgress, saveProgress } from '../store/live/gaps.js';
import { channelOf, type Feed } from './context.js';
import { planGaps } from './gaps.js';
import type { Inbox } from './inbox.js';
import type { Reporter } from './reporter.js';
import { type Tickers, wantedTickers } from './wanted.js';

interface Refusal {
  readonly reason: string;
  /** The lists of ticks that were wanted. It is not asked again until they change. */
  readonly lists: string;
  /** The tickers that the plan did allow. */
  readonly allowed: readonly string[];
}

/** What the plan has declined. It outlasts a connection. */
export type Refusals = Map<Channel, Refusal>;

/** What one connection is subscribed to. */
export class Subscriptions {
  /** Where the gaps end that this connection and all before it have recorded. */
  readonly owedUntil = byChannel(() => 0);
  #followed: Tickers | undefined;

  constructor(
    private readonly feed: Feed,
    private readonly inbox: Inbox<Streamed>,
    private readonly reporter: Reporter,
    private readonly refusals: Refusals,
  ) {}

  has(channel: Channel): boolean {
    return Boolean(this.#followed?.[channel].length);
  }

  /** Brings them up to date, and records what that leaves owed. */
  async follow(connection: MarketConnection, calendar: NyseCalendar): Promise<void> {
    const { inbox, refusals } = this;
    const { tickers: wanted, leftOut } = await wantedTickers(this.feed);
    const lists = TICK_KINDS.map((kind) => wanted[kind].toSorted()).join(' ');
    for (const [channel, refusal] of refusals) if (refusal.lists !== lists) refusals.delete(channel);
    const before = this.#followed ?? byChannel(() => []);
    const after = byChannel((channel) => refusals.get(channel)?.allowed ?? wanted[channel]);

    // First, as a plan's limit may count the channels together.
    for (const channel of CHANNELS) {
      const dropped = without(before[channel], after[channel]);
      if (dropped.length > 0) await inbox.ask(() => connection.unsubscribe(channel, dropped));
    }
    for (const channel of CHANNELS) {
      const added = without(after[channel], before[channel]);
      const reason = added.length > 0 && (await inbox.ask(() => connection.subscribe(channel, added)));
      if (reason) {
        after[channel] = without(after[channel], added);
        refusals.set(channel, { reason, lists, allowed: after[channel] });
      }
      if (!this.#followed || !isSame(before[channel], after[channel]))
        await this.#recordGaps(calendar, channel, after[channel]);
    }
    this.#followed = after;
    for (const kind of TICK_KINDS)
      await this.reporter.declined(kind, refusals.get(kind)?.reason ?? leftOut[kind]);
  }

  async #recordGaps(calendar: NyseCalendar, channel: Channel, tickers: readonly string[]): Promise<void> {
    const { context, stream } = this.feed;
    const of = channelOf(this.feed, channel);
    await context.database.transaction(async ({ db }) => {
      const before = await readProgress(db, of);
      const subscription = { channel, tickers, afterBreak: !this.#followed, now: context.now() };
      const { gaps, progress, until } = planGaps(calendar, stream, before, subscription);
      this.owedUntil[channel] = Math.max(this.owedUntil[channel], until);
      await addGaps(db, of, gaps);
      if (before || tickers.length > 0) await saveProgress(db, of, this.feed.runId, progress);
    });
  }
}

function without(all: readonly string[], some: readonly string[]): string[] {
  const left = new Set(some);
  return all.filter((each) => !left.has(each));
}

function isSame(these: readonly string[], those: readonly string[]): boolean {
  return these.length === those.length && without(these, those).length === 0;
}
