// What is kept between two looks at an account, as JSON.

import type { Decimal } from '../../market/account.js';
import type { IsoDate } from '../../market/dates.js';

export interface CashReading {
  /** The last close before the look. */
  readonly close: IsoDate;
  /** Cash, less what all fills have paid and brought. */
  readonly untraded: Decimal;
  /** What all other activities come to. */
  readonly listed: Decimal;
}

export interface CashDifference {
  readonly amount: Decimal;
  /** The close after which the cash moved. Null if that is not known, or if the activity came before the cash. */
  readonly close: IsoDate | null;
  /** Epoch milliseconds. */
  readonly since: number;
}

/** The last look, and what cash and activities have come to differ by, oldest first. */
export interface CashWatch extends CashReading {
  readonly differences: readonly CashDifference[];
}

export interface Reconciliation {
  /** By symbol, the quantities that are taken as given: those of the first look, and differences that have stood for a day. */
  readonly accepted: Readonly<Record<string, Decimal>>;
  /** The differences of the last look, and the epoch millisecond at which each began. */
  readonly pending: Readonly<Record<string, { readonly qty: Decimal; readonly since: number }>>;
  readonly cash?: CashWatch;
}
