import { present } from '../base/errors.js';
import { count } from '../base/words.js';
import { BarBuffer } from '../market/bar-buffer.js';
import type { SourcedBars } from '../market/bar-columns.js';
import type { NyseCalendar } from '../market/calendar.js';
import { lengthOf, needsTrades, storedTimeframe } from '../market/interval.js';
import { ALL_TIME, clip, type DateRange } from '../market/ranges.js';
import { TradeBars } from '../market/trade-bars.js';
import type { StoredSeries } from '../store/bars/read.js';
import type { Db } from '../store/database.js';
import { readSession, type TickSession, tickSessions } from '../store/ticks/read.js';
import type { BarQuery } from './bar-query.js';
import { streamedWarnings } from './ticks.js';
import type { BarStore } from './traded-bars.js';

/** Seconds always are. Minutes and hours are where trades have been fetched, and no minute bar of the range. */
export function isBuiltFromTrades(stored: readonly StoredSeries[], query: BarQuery): boolean {
  if (query.fromTrades || needsTrades(query.timeframe)) return true;
  const asked = { from: query.from ?? ALL_TIME.from, to: query.to ?? ALL_TIME.to };
  const own = stored.filter(({ source }) => source === (query.source ?? source));
  return (
    storedTimeframe(query.timeframe) === '1m' &&
    own.some(({ dataset, fetched }) => dataset === 'trades' && clip(fetched, asked).length > 0) &&
    !own.some(
      ({ dataset, firstBar: from, lastBar: to }) =>
        dataset === '1m' && from && to && clip([{ from, to }], asked).length > 0,
    )
  );
}

/** An instrument's bars of a query's size and hours, or its daily bars for a longer size, as traded. */
export class BarsFromTrades implements BarStore {
  readonly #read: TickSession[] = [];
  #repeated = 0;

  constructor(
    private readonly db: Db,
    private readonly asOf: Date | undefined,
    private readonly instrumentId: number,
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

  warnings(symbol: string): string[] {
    const repeats = `${symbol} has ${count(this.#repeated, 'bar')} whose trades, such as odd lots, set no price. The last price is repeated there.`;
    return [...streamedWarnings(symbol, this.#read), ...(this.#repeated > 0 ? [repeats] : [])];
  }

  /** Intraday bars are held a session at a time. Days come all at once, so that weeks and months are whole. */
  async #windows(range: DateRange): Promise<TickSession[][]> {
    const { instrumentId, asOf, query } = this;
    const sessions = await tickSessions(this.db, {
      instrumentId,
      kind: 'trades',
      range,
      source: query.source,
      asOf,
    });
    return lengthOf(query.timeframe) > 0 ? sessions.map((session) => [session]) : [sessions];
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
      };
      const builder = new TradeBars(bars, each.session, this.calendar, rules);
      for await (const ticks of readSession(this.db, each, this.asOf)) builder.add(ticks);
      builder.finish();
      this.#repeated += builder.repeated;
    }
    return { ...bars, sources };
  }
}
