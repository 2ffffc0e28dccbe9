import { validateBar } from '../ingest/check/validate.js';
import type { Bar, RawBar } from '../market/bar.js';
import type { NyseCalendar } from '../market/calendar.js';
import type { CorporateAction } from '../market/corporate-action.js';
import { addDays, earlier, type IsoDate, later, localDate, NEW_YORK } from '../market/dates.js';
import { LARGE_CAPS } from '../market/large-caps.js';
import { ALL_TIME, type DateRange, day, describeRange, includes } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import type { ActionReply, BarReply, Call, Provider } from '../providers/provider.js';
import { ProviderError } from '../providers/provider-error.js';
import { rowsIn } from '../providers/ticker-columns.js';
import { KNOWN_SPLITS, type Split } from './known-splits.js';

/** Trades in every minute of every session, and pays a dividend each quarter. */
export const LIQUID = 'AAPL';
/** Always holds a quarterly dividend and a holiday. */
const QUARTER_DAYS = 110;
/** Leaves some bars on each side of a split. */
const MARGIN_DAYS = 7;
/** Of the 75 or so sessions in a quarter, so that they take two pages. */
export const SMALL_PAGE = 50;

/** Why a part of the sample could not be had. */
export class Lacking {
  constructor(readonly why: string) {}
}

export interface Series {
  readonly ticker: string;
  readonly range: DateRange;
  /** Those within the range, in the order given. */
  readonly bars: readonly Bar[];
  /** Why each of the other rows is unusable. */
  readonly flaws: readonly string[];
  readonly actions: readonly CorporateAction[] | Lacking;
  readonly requests: number;
}

export interface SplitSeries extends Series {
  readonly split: Split;
  /** Whether it is a known fact, and not just the provider's word. */
  readonly isKnown: boolean;
}

/** One ticker's bar in a day of the whole market, and the same in its own series. */
export interface MarketBar {
  readonly ticker: string;
  readonly own: Bar;
  readonly found: RawBar | undefined;
}

/** What one provider gave. A part that is undefined is one that it does not offer. */
export interface Sample {
  readonly source: string;
  readonly requests: number;
  readonly errors: readonly ProviderError[];
  readonly recent: Series | Lacking;
  readonly aroundSplit: SplitSeries | Lacking;
  readonly minutes: Series | Lacking;
  readonly paged: Series | Lacking | undefined;
  readonly marketDay: MarketBar | Lacking | undefined;
  readonly flatFile: MarketBar | Lacking | undefined;
}

/** How many requests `Sampler.take` makes when all goes well. */
export function plannedRequests(provider: Provider): number {
  const { barsIncludeActions, pagesBars, marketDay, files } = provider;
  return (
    2 * provider.barRequests('1d', 1, 1) +
    provider.barRequests('1m', 1, 1) +
    (barsIncludeActions ? 0 : provider.actionRequests(2, 1)) +
    (pagesBars ? 2 : 0) +
    (marketDay ? 1 : 0) +
    (files ? 1 : 0)
  );
}

/** Asks one provider for what the checks need, all of it settled and within the plan's reach. */
export class Sampler {
  readonly #errors: ProviderError[] = [];
  readonly #reach: DateRange;
  readonly #call: Call;
  #requests = 0;
  #listed: ActionReply | Lacking | undefined;

  constructor(
    private readonly provider: Provider,
    calendar: NyseCalendar,
    now: number,
  ) {
    const from = provider.reach('1d', localDate(now, NEW_YORK))?.from ?? ALL_TIME.from;
    this.#reach = { from, to: calendar.lastSettled(now, '1m') };
    this.#call = {
      signal: new AbortController().signal,
      urgent: true,
      onRequest: () => void this.#requests++,
    };
  }

  async take(): Promise<Sample> {
    const { provider } = this;
    const { marketDay, files } = provider;
    const { to } = this.#reach;
    const quarter = { from: addDays(to, -QUARTER_DAYS), to };
    const known = KNOWN_SPLITS.find((split) => this.#reaches(split));
    if (!provider.barsIncludeActions) {
      const tickers = known ? [LIQUID, known.ticker] : LARGE_CAPS;
      const from = known ? earlier(this.#around(known).from, quarter.from) : this.#reach.from;
      this.#listed = await this.#ask(() => provider.actions(tickers, { from, to }, this.#call));
    }
    const recent = await this.#series(LIQUID, quarter, '1d');
    const aroundSplit = await this.#splitSeries(known);
    const paged = provider.pagesBars ? await this.#series(LIQUID, quarter, '1d', SMALL_PAGE) : undefined;
    const minutes = await this.#series(LIQUID, day(to), '1m');
    const own = barToCompare(aroundSplit, recent);
    return {
      source: provider.name,
      recent,
      aroundSplit,
      paged,
      minutes,
      marketDay:
        marketDay && (await this.#marketBar(own, (date) => marketDay.call(provider, date, this.#call))),
      flatFile:
        files &&
        (await this.#marketBar(own, (session) => files.read({ timeframe: '1d', session }, this.#call))),
      requests: this.#requests,
      errors: this.#errors,
    };
  }

  #reaches({ exDate }: Split): boolean {
    return (
      addDays(this.#reach.from, MARGIN_DAYS) <= exDate && exDate <= addDays(this.#reach.to, -MARGIN_DAYS)
    );
  }

  #around({ exDate }: Split): DateRange {
    return {
      from: later(addDays(exDate, -QUARTER_DAYS), this.#reach.from),
      to: earlier(addDays(exDate, QUARTER_DAYS), this.#reach.to),
    };
  }

  async #splitSeries(known: Split | undefined): Promise<SplitSeries | Lacking> {
    const split = known ?? this.#ownSplit();
    if (split instanceof Lacking) return split;
    const series = await this.#series(split.ticker, this.#around(split), '1d');
    return series instanceof Lacking ? series : { ...series, split, isKnown: split === known };
  }

  /** A large company's split from the provider's own list: the latest, but preferably one between two dividends. */
  #ownSplit(): Split | Lacking {
    if (this.#listed instanceof Lacking) return this.#listed;
    const splits = [...(this.#listed?.actions ?? [])].flatMap(([ticker, actions]) => {
      const paid = actions.filter(({ kind }) => kind === 'dividend').map(({ exDate }) => exDate);
      return actions
        .filter(({ kind, value }) => kind === 'split' && Math.max(value, 1 / value) >= 2)
        .map(({ exDate, value }) => {
          const isBetween = paid.some((date) => date < exDate) && paid.some((date) => date > exDate);
          return { ticker, exDate, ratio: value, isBetween };
        });
    });
    const [best] = splits
      .filter((split) => this.#reaches(split))
      .sort((a, b) => Number(b.isBetween) - Number(a.isBetween) || b.exDate.localeCompare(a.exDate));
    const reach = describeRange(this.#reach);
    return (
      best ??
      new Lacking(`No known split, nor a large company's in its own list, is within reach (${reach}).`)
    );
  }

  #series(
    ticker: string,
    range: DateRange,
    timeframe: Timeframe,
    pageSize?: number,
  ): Promise<Series | Lacking> {
    return this.#ask(async () => {
      const before = this.#requests;
      const reply = await this.provider.bars({ tickers: [ticker], range, timeframe, pageSize }, this.#call);
      const held = { from: reply.startsAt ?? range.from, to: reply.endsAt ?? range.to };
      const rows = (reply.bars.get(ticker) ?? [])
        .filter(({ date }) => includes([held], date))
        .map(validateBar);
      const listed = reply.actions ?? this.#listed;
      return {
        ticker,
        range: held,
        bars: rows.filter((row) => typeof row !== 'string'),
        flaws: [
          ...rows.filter((row) => typeof row === 'string'),
          ...reply.unreadable.map(({ reason }) => reason),
        ],
        actions:
          listed instanceof Lacking
            ? listed
            : (listed?.actions.get(ticker) ?? []).filter(({ exDate }) => includes([held], exDate)),
        requests: this.#requests - before,
      };
    });
  }

  async #marketBar(
    wanted: Omit<MarketBar, 'found'> | Lacking,
    read: (session: IsoDate) => Promise<BarReply>,
  ): Promise<MarketBar | Lacking> {
    if (wanted instanceof Lacking) return wanted;
    return this.#ask(async () => {
      const rows = [...rowsIn(await read(wanted.own.date))];
      const found = rows.findLast(([ticker]) => ticker === wanted.ticker)?.[1];
      return { ...wanted, found };
    });
  }

  /** A provider that is down, or refuses the key, is asked no more. */
  async #ask<Part>(ask: () => Promise<Part>): Promise<Part | Lacking> {
    const unanswered = new Lacking(`A request to ${this.provider.name} failed.`);
    if (this.#errors.some(({ halts, kind }) => halts || kind === 'unavailable')) return unanswered;
    try {
      return await ask();
    } catch (error) {
      if (!(error instanceof ProviderError)) throw error;
      this.#errors.push(error);
      return isOutOfReach(error) ? new Lacking(error.message) : unanswered;
    }
  }
}

export function isOutOfReach({ kind }: ProviderError): boolean {
  return kind === 'plan' || kind === 'unpublished';
}

/** The last bar before the split, where adjustment would show, or else the newest. */
function barToCompare(
  split: SplitSeries | Lacking,
  recent: Series | Lacking,
): Omit<MarketBar, 'found'> | Lacking {
  if (!(split instanceof Lacking)) {
    const own = split.bars.findLast(({ date }) => date < split.split.exDate);
    if (own) return { ticker: split.ticker, own };
  }
  if (recent instanceof Lacking) return recent;
  const own = recent.bars.at(-1);
  return own ? { ticker: recent.ticker, own } : new Lacking('There is no daily bar to compare it with.');
}
