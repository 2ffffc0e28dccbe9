import { present } from '../base/errors.js';
import { count } from '../base/words.js';
import { BarBuffer } from '../market/bar-buffer.js';
import type { SourcedBars } from '../market/bar-columns.js';
import type { NyseCalendar } from '../market/calendar.js';
import type { Instrument } from '../market/instrument.js';
import { isIntraday, lengthOf, needsTrades } from '../market/interval.js';
import type { Minutes } from '../market/minutes.js';
import { ALL_TIME, clip, type DateRange } from '../market/ranges.js';
import { TradeBars } from '../market/trade-bars.js';
import type { StoredSeries } from '../store/bars/read.js';
import type { Db } from '../store/database.js';
import { readProgress } from '../store/live/gaps.js';
import { readSession, type TickSession, tickSessions } from '../store/ticks/read.js';
import type { BarQuery } from './bar-query.js';
import { gapsIn, sessionWarnings } from './ticks.js';
import type { BarStore } from './traded-bars.js';

const daysOf = ({ from = ALL_TIME.from, to = ALL_TIME.to }: BarQuery): DateRange => ({ from, to });

export function asksForTrades({ fromTrades, timeframe }: BarQuery): boolean {
  return fromTrades === true || needsTrades(timeframe);
}

/** Whether there are trades to build a query's intraday bars from. */
export function hasTradesFor(stored: readonly StoredSeries[], query: BarQuery): boolean {
  return (
    isIntraday(query.timeframe) &&
    stored.some(
      ({ dataset, source, fetched }) =>
        dataset === 'trades' &&
        source === (query.source ?? source) &&
        clip(fetched, daysOf(query)).length > 0,
    )
  );
}

/** Unless they are asked for, trades only stand in where the range has no minute bar. */
export async function isBuiltFromTrades(
  stored: readonly StoredSeries[],
  query: BarQuery,
  minutes: BarStore,
): Promise<boolean> {
  if (asksForTrades(query)) return true;
  if (!hasTradesFor(stored, query)) return false;
  for await (const { length } of minutes.backwards(daysOf(query))) if (length > 0) return false;
  return true;
}

/** An instrument's bars of a query's size and hours, or its daily bars for a longer size, as traded. */
export class BarsFromTrades implements BarStore {
  readonly #read: TickSession[] = [];
  #repeated = 0;
  #leftOut = 0;
  #unfinished = 0;

  constructor(
    private readonly db: Db,
    private readonly asOf: Date | undefined,
    private readonly instrument: Instrument,
    private readonly query: BarQuery,
    private readonly calendar: NyseCalendar,
  ) {}

  async *forwards(range: DateRange): AsyncGenerator<{ bars: SourcedBars; extent: DateRange }> {
    const windows = await this.#windows(range);
    const [first, last] = [windows[0]?.[0], windows.at(-1)?.at(-1)];
    for (const sessions of windows) {
      this.#read.push(...sessions);
      const bars = await this.#build(sessions);
      if (bars.length > 0)
        yield { bars, extent: { from: present(first).session, to: present(last).session } };
    }
  }

  async *backwards(range: DateRange): AsyncGenerator<SourcedBars> {
    for (const sessions of (await this.#windows(range)).reverse()) yield this.#build(sessions);
  }

  async warnings(): Promise<string[]> {
    const { symbol } = this.instrument;
    return [
      !asksForTrades(this.query) &&
        `${symbol} has no minute bars for these days, so these are built from its trades.`,
      ...(await sessionWarnings(this.db, this.instrument, 'trades', this.#read)),
      this.#repeated > 0 &&
        `${symbol} has ${count(this.#repeated, 'bar')} whose trades, such as odd lots, set no price. The last price is repeated there.`,
      this.#unfinished > 0 &&
        `${symbol} has ${count(this.#unfinished, 'bar')} left out, for which the stream has not brought every trade yet.`,
      this.#leftOut > 0 &&
        `${symbol} has ${count(this.#leftOut, 'trade')} in no bar, as no trade of the session had set a price by then.`,
    ].filter((warning) => warning !== false);
  }

  /** Intraday bars are held a session at a time. Days come all at once, so that weeks and months are whole. */
  async #windows(range: DateRange): Promise<TickSession[][]> {
    const { instrument, asOf, query } = this;
    const sessions = await tickSessions(this.db, {
      instrumentId: instrument.id,
      kind: 'trades',
      range,
      source: query.source,
      asOf,
    });
    return lengthOf(query.timeframe) > 0 ? sessions.map((session) => [session]) : [sessions];
  }

  /** A stream's gaps, and the time that it has not reached. */
  async #holesIn(session: TickSession): Promise<Minutes[]> {
    const progress =
      session.isLive && (await readProgress(this.db, { source: session.source, channel: 'trades' }));
    if (!progress) return [];
    return [
      ...(await gapsIn(this.db, this.instrument, session)),
      { since: progress.reached, until: Number.POSITIVE_INFINITY },
    ];
  }

  async #build(sessions: readonly TickSession[]): Promise<SourcedBars> {
    const length = lengthOf(this.query.timeframe);
    const bars = new BarBuffer(length > 0);
    const sources = [...new Set(sessions.map(({ source }) => source))];
    for (const each of sessions) {
      const { source } = each;
      const rules = {
        length,
        regularOnly: this.query.hours === 'regular',
        source,
        origin: sources.indexOf(source),
        holes: await this.#holesIn(each),
      };
      const builder = new TradeBars(bars, each.session, this.calendar, rules);
      for await (const ticks of readSession(this.db, each, this.asOf)) builder.add(ticks);
      builder.finish();
      this.#repeated += builder.repeated;
      this.#leftOut += builder.leftOut;
      this.#unfinished += builder.unfinished;
    }
    return { ...bars, sources };
  }
}
