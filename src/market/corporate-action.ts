import type { IsoDate } from './dates.js';

export const ACTION_KINDS = ['split', 'dividend', 'spin_off', 'merger', 'worthless'] as const;
export type ActionKind = (typeof ACTION_KINDS)[number];

/** Sources keep two lists: one of dividends, and one of splits and all else that changes a holder's shares. */
export const ACTION_LISTS = ['split', 'dividend'] as const;
export type ActionListName = (typeof ACTION_LISTS)[number];

export const listOf = (kind: ActionKind): ActionListName => (kind === 'dividend' ? 'dividend' : 'split');

/** Whether it ends a history. */
export const isEnding = ({ kind }: { kind: ActionKind }): boolean =>
  kind === 'merger' || kind === 'worthless';

/** The source that a user's corrections are filed under. It outranks every provider, and has no bars. */
export const USER_SOURCE = 'user';

export const DIVIDEND_TYPES = [
  'recurring',
  'special',
  'supplemental',
  'irregular',
  'interest',
  'return_of_capital',
  'capital_gain',
  'long_term_gain',
  'short_term_gain',
] as const;

export const SPLIT_TYPES = [
  'forward_split',
  'reverse_split',
  'stock_dividend',
  /** A stock dividend whose value is either the new shares for each old one, or just the extra ones. */
  'stock_dividend_rate',
] as const;

/** What a merger pays in. A redemption is cash from the issuer itself. */
export const MERGER_TYPES = ['cash', 'stock', 'redemption'] as const;

export type ActionType = (typeof DIVIDEND_TYPES | typeof SPLIT_TYPES | typeof MERGER_TYPES)[number];

/** One row of a source's list, as it was reported. */
export interface CorporateAction {
  readonly kind: ActionKind;
  readonly type?: ActionType | null;
  /** The first session that trades without what is handed out, or the day on which a merger or removal takes effect. */
  readonly exDate: IsoDate;
  /**
   * For each share held: a split's new shares (4 for 4:1), the cash as it was paid, or the shares of `related`.
   * A user's spin-off is the ratio that earlier prices are divided by.
   */
  readonly value: number;
  /** Of cash, where the source states one. */
  readonly currency: string | null;
  /** The ticker of a spin-off's child, or of a stock merger's acquirer. */
  readonly related?: string | null;
  /** What it was filed under, at a source that files by the ticker of the day. */
  readonly ticker?: string | null;
}

export interface Close {
  readonly date: IsoDate;
  readonly close: number;
}

/** A stored action, with what else the store knows that bears on it. */
export interface Report extends CorporateAction {
  readonly source: string;
  /** The ticker whose price it takes to value it: a child, an acquirer or a currency pair. */
  readonly pricedBy?: string | null;
  /** Around the ex-date, oldest first: the child's closes, or the rates that turn the dividend's currency into the price's. */
  readonly relatedCloses?: readonly Close[];
}

/** What happened, once. */
export interface CorporateEvent {
  readonly kind: ActionKind;
  readonly exDate: IsoDate;
  /**
   * As in `CorporateAction`, but a dividend is all the cash of its day, and a spin-off the ratio that earlier
   * prices are divided by, which is 1 while that is unknown.
   */
  readonly value: number;
  readonly currency: string | null;
  /** Whose figure it is. */
  readonly source: string;
  /** The shares of other securities that each share brought. */
  readonly received?: readonly { readonly ticker: string; readonly shares: number }[];
}
