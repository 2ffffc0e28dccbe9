import { randomUUID } from 'node:crypto';
import type { NyseCalendar } from '../market/calendar.js';
import { localDate, MINUTE_MS, NEW_YORK } from '../market/dates.js';
import { includes } from '../market/ranges.js';
import { type BarConnection, EVERY_TICKER, StreamError, type StreamedBar } from '../providers/stream.js';
import { addGaps, readProgress, registerLastSource, saveProgress } from '../store/live/gaps.js';
import { savePlan } from '../store/runs/runs.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { instrumentsById } from '../store/symbols/instruments.js';
import { trackedScope } from '../symbols/tracked.js';
import { storeBurst } from './burst.js';
import type { Feed } from './context.js';
import { fillGaps } from './fill.js';
import { meetsHours, planGaps } from './gaps.js';
import { Inbox } from './inbox.js';
import { type Duty, reconnecting } from './keep.js';
import type { Reporter } from './reporter.js';

/** Streams a provider's minute bars into the database, and fetches those that the stream misses. */
export function barDuty(given: Omit<Feed, 'runId'>): Duty {
  const { context, provider, stream } = given;
  return {
    name: provider.name,
    source: stream.source,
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
      await Promise.all([
        reconnecting(context, reporter, signal, () => new Listening(feed, reporter).run(signal)),
        fillGaps(feed, reporter, signal),
      ]);
    },
  };
}

/**
 * One connection. Any failure ends it, a failed write too: the next one starts by recording a gap from the last
 * bar that was stored, so there is one way to recover from everything.
 */
class Listening {
  readonly #inbox: Inbox<StreamedBar>;
  #followed: readonly string[] | undefined;

  constructor(
    private readonly feed: Feed,
    private readonly reporter: Reporter,
  ) {
    this.#inbox = new Inbox(feed.context.timing);
  }

  run(signal: AbortSignal): Promise<void> {
    const { context, stream } = this.feed;
    return this.#inbox.over(
      () => stream.connect(this.#inbox),
      signal,
      async (connection) => {
        let heardAt = context.now();
        let calendar = await this.#follow(connection);
        let followedAt = performance.now();
        this.reporter.connected();
        for (;;) {
          const burst = await this.#inbox.take();
          signal.throwIfAborted();
          const hasBars = burst.length > 0 && (await storeBurst(this.feed, burst));
          if (hasBars || !this.#expectsBars(calendar)) {
            heardAt = context.now();
            await this.reporter.heard();
          } else if (context.now() - heardAt > context.timing.silenceMs) {
            const minutes = Math.floor((context.now() - heardAt) / MINUTE_MS);
            throw new StreamError(
              'silent',
              `No usable bar has come for ${minutes} minutes, though the market is open.`,
            );
          }
          if (performance.now() - followedAt < context.timing.pollMs) continue;
          calendar = await this.#follow(connection);
          followedAt = performance.now();
          if (this.#inbox.isOpen) await this.reporter.works();
        }
      },
    );
  }

  /** Outside regular hours, even a liquid stock may not trade. */
  #expectsBars(calendar: NyseCalendar): boolean {
    const since = this.feed.context.now() - this.feed.stream.delayMs;
    return Boolean(this.#followed?.length) && meetsHours(calendar, { since, until: since + 1 }, 'regular');
  }

  /** Brings the subscription up to date, and records what that leaves owed. Returns the calendar as it now is. */
  async #follow(connection: BarConnection): Promise<NyseCalendar> {
    const { context, stream } = this.feed;
    const calendar = (await loadCalendars(context.database.db)).XNYS;
    const tickers = await wantedTickers(this.feed);
    const afterBreak = this.#followed === undefined;
    const [dropped, added] = [without(this.#followed ?? [], tickers), without(tickers, this.#followed ?? [])];
    if (dropped.length > 0) await this.#inbox.ask(() => connection.unsubscribe(dropped));
    if (added.length > 0) await this.#inbox.ask(() => connection.subscribe(added));
    if (afterBreak || dropped.length + added.length > 0) {
      await context.database.transaction(async ({ db }) => {
        const before = await readProgress(db, stream.source);
        const { gaps, progress } = planGaps(calendar, stream, before, {
          tickers,
          afterBreak,
          now: context.now(),
        });
        await addGaps(db, stream.source, gaps);
        await saveProgress(db, stream.source, progress);
      });
    }
    this.#followed = tickers;
    return calendar;
  }
}

function without(all: readonly string[], some: readonly string[]): string[] {
  const left = new Set(some);
  return all.filter((each) => !left.has(each));
}

async function wantedTickers({ context, provider, wholeMarket }: Feed): Promise<string[]> {
  const { db } = context.database;
  const scope = wholeMarket ? 'market' : await trackedScope(db);
  if (scope === 'market') return [EVERY_TICKER];
  const today = localDate(context.now(), NEW_YORK);
  return (await instrumentsById(db, scope))
    .flatMap(({ tickers }) => tickers)
    .filter((span) => includes([span], today) && provider.carries(span.ticker))
    .map(({ ticker }) => ticker);
}
