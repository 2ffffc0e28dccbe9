import type { RawBar } from '../market/bar.js';
import type { ActionKind, ActionListName, CorporateAction } from '../market/corporate-action.js';
import type { IsoDate } from '../market/dates.js';
import type { Profile } from '../market/instrument.js';
import type { Minutes } from '../market/minutes.js';
import type { DateRange } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import type { Broker } from './broker.js';
import type { ChainSource } from './chain-source.js';
import type { CompanySource } from './company-source.js';
import type { DayFiles } from './day-files.js';
import type { OptionSource } from './option-source.js';
import type { Reference } from './reference.js';
import type { TickSource } from './tick-source.js';
import type { TickerColumns } from './ticker-columns.js';

/** What every call to a provider carries. */
export interface Call {
  readonly signal: AbortSignal;
  /** Goes ahead of other work that waits for the same quota. */
  readonly urgent: boolean;
  /** Asks a second time for a list that comes back empty. */
  readonly doubtsEmpty?: boolean;
  /** Told of each HTTP request as it leaves, pages and retries included, by path and query. No secrets. */
  readonly onRequest?: (request: string) => void;
}

/** A row that could not even be placed: it has no readable ticker, date or amount. */
export interface UnreadableRow {
  readonly ticker: string | null;
  /** Set where the row is a corporate action. */
  readonly kind?: ActionKind;
  readonly date?: IsoDate;
  readonly reason: string;
  readonly row: unknown;
}

export interface ActionReply {
  /** Each row as it came, repeats and all. None is dated after today. */
  readonly actions: ReadonlyMap<string, readonly CorporateAction[]>;
  /** The ex-dates for which the reply lists everything. At least the range that was asked for. */
  readonly windows: Readonly<Record<ActionListName, DateRange>>;
  readonly unreadable: readonly UnreadableRow[];
}

/** Every page of the answer to one question. Tickers are in Barkeep's spelling. */
export interface BarReply {
  /** Finished bars as traded, in the order given. May stray outside the range that was asked for. */
  readonly bars: ReadonlyMap<string, readonly RawBar[]>;
  /** More of them, from a reply that is too large to make an object of each row. */
  readonly columns?: readonly TickerColumns[];
  readonly unreadable: readonly UnreadableRow[];
  /** Tickers that the provider refused while it answered for the others, with its reason. */
  readonly refused?: ReadonlyMap<string, string>;
  /** Set where the plan seems to have cut the range short: the reply says nothing of earlier days. */
  readonly startsAt?: IsoDate;
  /** Set where the newest session was refused as not out yet: the reply says nothing of later days. */
  readonly endsAt?: IsoDate;
  /** The provider stated that the ticker did not trade in the range, so an empty reply can be believed. */
  readonly confirmedEmpty?: boolean;
  /** The date of the newest padded row. Those are no bars, but show that the source has got that far. */
  readonly paddedThrough?: IsoDate;
  /** The tickers with a bar that is marked as traded over the counter. */
  readonly otc?: ReadonlySet<string>;
  readonly actions?: ActionReply;
  readonly profiles?: ReadonlyMap<string, Profile>;
}

export interface DayReply extends BarReply {
  /** Whether it has no bars. */
  readonly isEmpty: boolean;
}

export interface BarQuery {
  readonly tickers: readonly string[];
  readonly range: DateRange;
  readonly timeframe: Timeframe;
  /** Only these minutes of the range, even of a session that is still open. The caller knows them to be finished. */
  readonly minutes?: Minutes;
  /** The source of the provider's stream, where that is a feed of its own. */
  readonly source?: string;
  /** Bars a page, at a provider that `pagesBars`. Default: as many as it allows. */
  readonly pageSize?: number;
}

/** A source of market data. Its methods fail with a `ProviderError`, or with the signal's reason. */
export interface Provider {
  readonly name: string;
  /** Whether history is filed under the ticker of its day (FB until June 2022), or under today's (META). */
  readonly filesUnder: 'ticker-of-the-day' | 'current-ticker';
  /** The most tickers that `bars` takes at once. */
  readonly tickersPerBarQuery: number;
  /** The most tickers that `actions` takes at once. */
  readonly tickersPerActionQuery: number;
  /** Whether a reply with bars brings their splits and dividends along. */
  readonly barsIncludeActions: boolean;
  /** Whether a long series of bars comes in pages. */
  readonly pagesBars?: boolean;
  /** The kinds of event that its corporate actions show, if only under the name of another kind. */
  readonly actionKinds: readonly ActionKind[];
  /** Whether its bars leave out what trades over the counter, as flat files always do. */
  readonly omitsOtc?: boolean;
  readonly files?: DayFiles;
  readonly reference?: Reference;
  readonly companies?: CompanySource;
  readonly ticks?: TickSource;
  readonly options?: OptionSource;
  readonly chains?: ChainSource;
  readonly broker?: Broker;

  /** Whether the provider could know this ticker, judged by its spelling. */
  carries(ticker: string): boolean;
  /** The first day within reach, and a sentence on why and what to do about it. Undefined: no limit. */
  reach(timeframe: Timeframe, today: IsoDate): { from: IsoDate; why: string } | undefined;
  /** About how many HTTP requests `bars` makes for so many tickers and sessions. */
  barRequests(timeframe: Timeframe, tickers: number, sessions: number): number;
  /** About how many HTTP requests `actions` makes. */
  actionRequests(tickers: number | 'market', sessions: number): number;

  bars(query: BarQuery, call: Call): Promise<BarReply>;
  /** Daily bars of the whole market for one session. `withOtc` adds the stocks that are on no exchange. */
  marketDay?(session: IsoDate, call: Call, withOtc?: boolean): Promise<DayReply>;
  /** A provider that cannot answer for the whole market has an infinite `actionRequests` for it. */
  actions(tickers: readonly string[] | 'market', range: DateRange, call: Call): Promise<ActionReply>;
  /** The US stocks and funds that trade today. */
  listTickers?(call: Call): Promise<string[]>;
  /** One cheap request that shows whether the host answers and accepts our credentials. */
  probe(call: Call): Promise<void>;
}
