// Trades and quotes as a typed array for each field.

import type { TickKind } from './dataset.js';
import { DAY_MS, dayNumber, type IsoDate } from './dates.js';

/**
 * What a field's numbers mean. NaN is always "not given".
 * - `time`: nanoseconds since midnight UTC of the session's date. A double holds 104 days of those exactly.
 * - `label`: a position in `labels`. Venues and conditions keep their source's spelling.
 * - `id`: the id itself if it is a number, and otherwise -1 less its position in `labels`.
 */
export const FIELD_TYPES = {
  time: 'time',
  price: 'price',
  size: 'size',
  venue: 'label',
  bid: 'price',
  bidSize: 'size',
  bidVenue: 'label',
  ask: 'price',
  askSize: 'size',
  askVenue: 'label',
  /** Joined by commas. */
  conditions: 'label',
  indicators: 'label',
  id: 'id',
  sequence: 'sequence',
  tape: 'label',
  /** When the venue stamped it. `time` is when the consolidated tape did, where the source tells them apart. */
  venueTime: 'time',
  /** The trade reporting facility of a trade made off the exchanges. */
  trf: 'label',
  trfTime: 'time',
  correction: 'label',
} as const;

export type TickField = keyof typeof FIELD_TYPES;

/** In the order in which blocks hold them, which is part of the stored format. */
export const TICK_FIELDS: Record<TickKind, readonly TickField[]> = {
  trades: [
    'time',
    'price',
    'size',
    'venue',
    'conditions',
    'id',
    'sequence',
    'tape',
    'venueTime',
    'trf',
    'trfTime',
    'correction',
  ],
  quotes: [
    'time',
    'bid',
    'bidSize',
    'bidVenue',
    'ask',
    'askSize',
    'askVenue',
    'conditions',
    'indicators',
    'sequence',
    'tape',
    'venueTime',
    'trfTime',
  ],
};

export type TickColumns = Readonly<Record<TickField, Float64Array>>;

/** Ticks of one symbol and session. A column may be longer than `length`. Those of the other kind are empty. */
export interface Ticks {
  readonly kind: TickKind;
  readonly session: IsoDate;
  readonly length: number;
  readonly columns: TickColumns;
  readonly labels: readonly string[];
}

export const NANOS_A_MS = 1e6;

/** Epoch milliseconds as a tick's time. */
export function tickTime(session: IsoDate, ms: number): number {
  return (ms - dayNumber(session) * DAY_MS) * NANOS_A_MS;
}

/** The epoch millisecond in which a tick's time falls. */
export function msOf(session: IsoDate, time: number): number {
  return dayNumber(session) * DAY_MS + Math.floor(time / NANOS_A_MS);
}

/** In UTC, with nine decimals. */
export function isoTime(session: IsoDate, time: number): string {
  const nanos = time - Math.floor(time / NANOS_A_MS) * NANOS_A_MS;
  return `${new Date(msOf(session, time)).toISOString().slice(0, -1)}${String(nanos).padStart(6, '0')}Z`;
}

/** The text of a label or an id. */
export function textAt({ columns, labels }: Ticks, field: TickField, row: number): string | null {
  const value = columns[field][row] ?? Number.NaN;
  if (Number.isNaN(value)) return null;
  if (FIELD_TYPES[field] !== 'id') return labels[value] ?? null;
  return value < 0 ? (labels[-1 - value] ?? null) : String(value);
}

/** The day from which US quotes give their sizes in shares. Before it they are in round lots. */
const QUOTES_IN_SHARES_FROM = '2025-11-03';

export function quoteSizeUnit(session: IsoDate): 'lots' | 'shares' {
  return session < QUOTES_IN_SHARES_FROM ? 'lots' : 'shares';
}
