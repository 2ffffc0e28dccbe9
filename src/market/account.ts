import type { IsoDate } from './dates.js';

/** An exact number, in plain digits. Wherever one is null, it is unknown. */
export type Decimal = string;
/** ISO 8601 with a zone, to the broker's full precision. */
export type Instant = string;

/** `other` is any host but the broker's own two, such as a proxy or the sandbox. */
export type Environment = 'paper' | 'live' | 'other';

/** What leads to one account, and is known without asking the broker. */
export interface Login {
  readonly environment: Environment;
  readonly keyHash: string;
}

export interface Balances {
  readonly account: string;
  readonly status: string | null;
  /** The restrictions that the broker says are in force. */
  readonly restrictions: readonly string[];
  /** Those that it said nothing of. */
  readonly unstated: readonly string[];
  readonly currency: string | null;
  readonly equity: Decimal | null;
  /** At the close of `lastClose`. */
  readonly lastEquity: Decimal | null;
  readonly lastClose: IsoDate | null;
  readonly cash: Decimal | null;
  readonly buyingPower: Decimal | null;
  readonly longMarketValue: Decimal | null;
  readonly shortMarketValue: Decimal | null;
  readonly initialMargin: Decimal | null;
  readonly maintenanceMargin: Decimal | null;
}

export interface Position {
  /** A stock's is in Barkeep's spelling. */
  readonly symbol: string;
  readonly assetClass: string | null;
  /** Negative when short. */
  readonly qty: Decimal;
  readonly avgEntryPrice: Decimal | null;
  readonly costBasis: Decimal | null;
  readonly currentPrice: Decimal | null;
  readonly marketValue: Decimal | null;
  readonly unrealizedPl: Decimal | null;
}

/** A leg is an order of its own, with a `parentId`. */
export interface Order {
  readonly orderId: string;
  readonly parentId: string | null;
  readonly clientOrderId: string | null;
  readonly symbol: string | null;
  readonly assetClass: string | null;
  readonly side: string | null;
  readonly type: string | null;
  readonly orderClass: string | null;
  readonly timeInForce: string | null;
  readonly status: string;
  /** How far along its life the status is, to order two reports of the same instant. */
  readonly stage: number;
  readonly isOpen: boolean;
  readonly qty: Decimal | null;
  readonly notional: Decimal | null;
  readonly filledQty: Decimal | null;
  readonly filledAvgPrice: Decimal | null;
  readonly limitPrice: Decimal | null;
  readonly stopPrice: Decimal | null;
  readonly trailPrice: Decimal | null;
  readonly trailPercent: Decimal | null;
  readonly replaces: string | null;
  readonly replacedBy: string | null;
  readonly submittedAt: Instant;
  readonly updatedAt: Instant;
  readonly filledAt: Instant | null;
}

export interface Fill {
  /** Null when it comes from the stream. */
  readonly activityId: string | null;
  readonly executionId: string | null;
  readonly orderId: string;
  readonly symbol: string;
  readonly side: string;
  readonly qty: Decimal;
  readonly price: Decimal;
  /** How much of the order was filled with this. */
  readonly cumQty: Decimal | null;
  readonly time: Instant;
}

/** Anything but a fill. */
export interface Activity {
  readonly activityId: string;
  readonly type: string;
  readonly subType: string | null;
  readonly date: IsoDate;
  readonly netAmount: Decimal | null;
  readonly symbol: string | null;
  readonly qty: Decimal | null;
  readonly perShareAmount: Decimal | null;
  readonly status: string | null;
  readonly description: string | null;
  /** Money or securities entered or left the account, which is neither profit nor loss. */
  readonly isTransfer: boolean;
  /** Whether `qty` is a change of position. A cash dividend's is the number of shares that earned it. */
  readonly movesShares: boolean;
}

export interface UnreadableRecord {
  readonly key: string;
  readonly reason: string;
  readonly content: string | null;
}

/** What one reply or one streamed update holds. */
export interface Records {
  readonly orders?: readonly Order[];
  readonly fills?: readonly Fill[];
  readonly activities?: readonly Activity[];
  readonly unreadable?: readonly UnreadableRecord[];
}

/** Without deposits and withdrawals. Shares are of 1, so -0.02 is a loss of 2%. */
export interface Performance {
  /** Since the last close. */
  readonly dayTransfers: Decimal | null;
  readonly dayResult: Decimal | null;
  readonly dayReturn: Decimal | null;
  readonly drawdown: Decimal | null;
}

/** The latest that is known of an account. */
export interface AccountState extends Balances, Performance {
  readonly environment: Environment;
  readonly asOf: Instant;
  readonly positions: readonly Position[];
}
