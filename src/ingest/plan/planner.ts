import type { CalendarName } from '../../market/calendar.js';
import { type IsoDate, monthOf } from '../../market/dates.js';
import { clip, type DateRange, type DateRanges, day, hull, subtract, union } from '../../market/ranges.js';
import { BARS_PER_SESSION, type Timeframe } from '../../market/timeframe.js';
import type { Provider } from '../../providers/provider.js';
import type { Horizons } from './horizon.js';
import type { Target } from './work-left.js';

/** One question to a source. Its pages may make it several HTTP requests. */
export interface Query {
  readonly tickers: readonly string[] | 'market';
  readonly range: DateRange;
  /** Estimates. */
  readonly requests: number;
  readonly rows: number;
}

/** Queries that one activity asks, and whose answers one transaction stores. */
export interface Batch {
  readonly queries: readonly Query[];
  /** Whose rows to keep. */
  readonly scope: readonly number[] | 'market';
}

/** Bounds a worker's memory, and is enough for the cost of a transaction not to matter. */
const MAX_ROWS = 250_000;
const SESSIONS_A_YEAR = 253;
/** About how many US tickers trade on a day. */
export const MARKET_SIZE = 10_000;
/** How many REST requests a flat file is worth. One of minutes is 25 MB, whatever is wanted of it. */
const FILE_COST: Record<Timeframe, number> = { '1d': 1, '1m': 5 };
/** Fewer symbols than this never justify a file. */
const MANY_SYMBOLS = 10;

interface Draft extends Query {
  readonly scope: Batch['scope'];
}

/** Turns what is missing into the fewest requests. It does no I/O. */
export class Planner {
  readonly #sessionLists = new Map<string, IsoDate[]>();

  /** @param requestsPerBatch Keeps a batch to seconds of quota, so that progress shows and little is redone. */
  constructor(
    private readonly provider: Provider,
    private readonly horizons: Horizons,
    private readonly requestsPerBatch: number,
  ) {}

  /** Every ticker of the market, a session at a time. */
  wholeMarket(days: DateRanges): Batch[] {
    return this.#batch(this.#byDay(days, 'market'));
  }

  /** The targets that are cheaper to take from flat files, cut to the days whose files are `out`. */
  worthFiles(targets: readonly Target[], timeframe: Timeframe, out: DateRange): Target[] {
    const savings = new Map<Target, number>();
    for (const target of targets) {
      const early = { ...target, missing: clip(target.missing, out) };
      // Later minutes are asked for by ticker anyway, and that request could bring earlier ones along.
      const late = { ...target, missing: timeframe === '1d' ? [] : subtract(target.missing, [out]) };
      if (early.missing.length > 0)
        savings.set(early, this.#costAlone(target, timeframe) - this.#costAlone(late, timeframe));
    }
    const { bulk } = this.#divide(
      [...savings.keys()],
      (days) => this.#count(days) * FILE_COST[timeframe],
      (target) => savings.get(target) ?? 0,
    );
    return bulk.length >= MANY_SYMBOLS ? bulk : [];
  }

  /** A flat file a session: every ticker's rows on the days of the `market`, and the targets' on theirs. */
  files(market: DateRanges, targets: readonly Target[], timeframe: Timeframe): Batch[] {
    const rowsOf = (tickers: number): number =>
      Math.max(tickers * BARS_PER_SESSION[timeframe], MARKET_SIZE * FILE_COST[timeframe]);
    const days = union(targets.flatMap(({ missing }) => missing));
    return [
      ...this.#batch(this.#byDay(market, 'market', rowsOf(MARKET_SIZE))),
      ...this.#batch(this.#byDay(days, idsOf(targets), rowsOf(targets.length))),
    ];
  }

  bars(targets: readonly Target[], timeframe: Timeframe): Batch[] {
    const alone = (target: Target): Draft[] => this.#pieces(target, timeframe);
    const bySession = this.provider.marketDay && timeframe === '1d';
    const { bulk, days, rest } = this.#divide(
      targets,
      (ranges) => (bySession ? this.#count(ranges) : Number.POSITIVE_INFINITY),
      (target) => this.#costAlone(target, timeframe),
    );
    const packed = this.#pack(rest.flatMap(alone), this.provider.tickersPerBarQuery, (tickers, range) =>
      this.#barCost(timeframe, tickers, this.#count([range])),
    );
    return [...this.#batch(this.#byDay(days, idsOf(bulk))), ...this.#batch(packed)];
  }

  actions(targets: readonly Target[]): Batch[] {
    const { provider } = this;
    const full = provider.tickersPerActionQuery;
    const cost = (
      tickers: number | 'market',
      range: DateRange | undefined,
    ): Pick<Query, 'requests' | 'rows'> => ({
      requests: provider.actionRequests(tickers, range ? this.#count([range]) : 0),
      rows: 0,
    });
    const { bulk, days, rest } = this.#divide(
      targets,
      (ranges) => cost('market', hull(ranges)).requests,
      (target) => cost(full, hull(target.missing)).requests / full,
    );
    // A year of the market's dividends is as much as one batch should hold, or lose to a failed page.
    const market = this.#cut(hull(days), SESSIONS_A_YEAR).map(
      ({ range }): Draft => ({ tickers: 'market', range, scope: idsOf(bulk), ...cost('market', range) }),
    );
    const singles = rest.flatMap((target) => {
      const range = hull(target.missing);
      return range ? [{ ...single(target, range), ...cost(1, range) }] : [];
    });
    return [...this.#batch(market), ...this.#batch(this.#pack(singles, full, cost))];
  }

  /**
   * Chooses which targets to take from market-wide replies and which to ask for by ticker. Those that miss
   * least gain most from sharing, so it tries every cut of the list in that order: the result is never worse
   * than all of one kind.
   */
  #divide(
    targets: readonly Target[],
    bulkCost: (days: DateRanges) => number,
    singleCost: (target: Target) => number,
  ): { bulk: Target[]; days: DateRanges; rest: Target[] } {
    const ordered = targets
      .filter(({ instrument }) => instrument.calendar === 'XNYS')
      .map((target) => ({ target, sessions: this.#count(target.missing), cost: singleCost(target) }))
      .sort((a, b) => a.sessions - b.sessions);
    let singles = ordered.reduce((sum, { cost }) => sum + cost, 0);
    let best = { cut: 0, days: [] as DateRanges, cost: singles };
    let days: DateRanges = [];
    let shared = 0;
    for (const [position, { target, cost }] of ordered.entries()) {
      if (subtract(target.missing, days).length > 0) {
        days = union(days, target.missing);
        shared = bulkCost(days);
      }
      singles -= cost;
      if (shared + singles < best.cost - 1e-6) best = { cut: position + 1, days, cost: shared + singles };
    }
    const bulk = new Set(ordered.slice(0, best.cut).map(({ target }) => target));
    return { bulk: [...bulk], days: best.days, rest: targets.filter((target) => !bulk.has(target)) };
  }

  /** Newest first: that is what users look at first, and a plan's limit then ends the pass. */
  #byDay(days: DateRanges, scope: Batch['scope'], rows = MARKET_SIZE): Draft[] {
    return days
      .flatMap((range) => this.#sessions(range))
      .reverse()
      .map((session) => ({ tickers: 'market', range: day(session), requests: 1, rows, scope }));
  }

  #costAlone(target: Target, timeframe: Timeframe): number {
    return this.#pieces(target, timeframe).reduce((sum, piece) => sum + piece.requests, 0);
  }

  /** One target's queries: gaps are bridged where that saves a request, and cut where memory demands it. */
  #pieces(target: Target, timeframe: Timeframe): Draft[] {
    const sessionsIn = (range: DateRange): IsoDate[] => this.#sessions(range, target.instrument.calendar);
    const cost = (range: DateRange): number =>
      this.provider.barRequests(timeframe, 1, sessionsIn(range).length);
    const bridged: DateRange[] = [];
    for (const range of target.missing) {
      const last = bridged.at(-1);
      const joined = last && { from: last.from, to: range.to };
      if (joined && cost(joined) < cost(last) + cost(range)) bridged[bridged.length - 1] = joined;
      else bridged.push(range);
    }
    const most = Math.floor(MAX_ROWS / BARS_PER_SESSION[timeframe]);
    return bridged
      .flatMap((range) => this.#cut(range, most, target.instrument.calendar))
      .map(({ range, size }) => ({ ...single(target, range), ...this.#barCost(timeframe, 1, size) }));
  }

  /** A range in parts of at most so many sessions. */
  #cut(
    whole: DateRange | undefined,
    most: number,
    calendar?: CalendarName,
  ): { range: DateRange; size: number }[] {
    const sessions = whole ? this.#sessions(whole, calendar) : [];
    return Array.from({ length: Math.ceil(sessions.length / most) }, (_, part) => {
      const [start, end] = [part * most, Math.min((part + 1) * most, sessions.length)];
      return { range: { from: sessions[start] ?? '', to: sessions[end - 1] ?? '' }, size: end - start };
    });
  }

  #barCost(timeframe: Timeframe, tickers: number, sessions: number): Pick<Query, 'requests' | 'rows'> {
    return {
      requests: this.provider.barRequests(timeframe, tickers, sessions),
      rows: tickers * sessions * BARS_PER_SESSION[timeframe],
    };
  }

  /** Joins neighbours into queries of many tickers, for as long as that costs no more. */
  #pack(
    singles: readonly Draft[],
    mostTickers: number,
    cost: (tickers: number, range: DateRange) => Pick<Query, 'requests' | 'rows'>,
  ): Draft[] {
    const key = ({ range }: Draft): string => range.to + range.from;
    const packed: Draft[] = [];
    for (const next of singles.toSorted((a, b) => (key(a) > key(b) ? -1 : key(a) < key(b) ? 1 : 0))) {
      const last = packed.at(-1);
      if (last && last.tickers.length < mostTickers) {
        const tickers = [...new Set([...last.tickers, ...next.tickers])];
        const range = hull([last.range, next.range]) ?? next.range;
        const joined = cost(tickers.length, range);
        if (joined.rows <= MAX_ROWS && joined.requests <= last.requests + next.requests) {
          packed[packed.length - 1] = {
            tickers,
            range,
            scope: joinScopes(last.scope, next.scope),
            ...joined,
          };
          continue;
        }
      }
      packed.push(next);
    }
    return packed;
  }

  #batch(drafts: readonly Draft[]): Batch[] {
    const batches: { queries: Query[]; scope: Batch['scope'] }[] = [];
    let requests = 0;
    let rows = 0;
    for (const { scope, ...query } of drafts) {
      const last = batches.at(-1);
      requests += query.requests;
      rows += query.rows;
      // A month of the whole market is one block for each symbol, which a second batch would write again.
      const newMonth =
        query.tickers === 'market' &&
        monthOf(query.range.from) !== monthOf(last?.queries[0]?.range.from ?? '');
      if (last && !newMonth && requests <= this.requestsPerBatch && rows <= MAX_ROWS) {
        last.queries.push(query);
        last.scope = joinScopes(last.scope, scope);
      } else {
        batches.push({ queries: [query], scope });
        ({ requests, rows } = query);
      }
    }
    return batches;
  }

  #count(ranges: DateRanges): number {
    return ranges.reduce((sum, range) => sum + this.#sessions(range).length, 0);
  }

  #sessions(range: DateRange, calendar: CalendarName = 'XNYS'): IsoDate[] {
    const key = calendar + range.from + range.to;
    const sessions = this.#sessionLists.get(key) ?? this.horizons[calendar].calendar.sessions(range);
    this.#sessionLists.set(key, sessions);
    return sessions;
  }
}

function single({ instrument, span }: Target, range: DateRange): Pick<Draft, 'tickers' | 'range' | 'scope'> {
  return { tickers: [span.ticker], range, scope: [instrument.id] };
}

function idsOf(targets: readonly Target[]): number[] {
  return targets.map(({ instrument }) => instrument.id);
}

function joinScopes(a: Batch['scope'], b: Batch['scope']): Batch['scope'] {
  if (a === 'market' || b === 'market') return 'market';
  return a === b ? a : [...a, ...b];
}
