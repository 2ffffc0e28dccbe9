import { localDate, NEW_YORK } from '../market/dates.js';
import { clip } from '../market/ranges.js';
import { millis, type SecurityDay, type Tick } from './market/tick.js';
import { US } from './market/venue.js';
import type { Scan } from './paging.js';
import { integerParam } from './params.js';

/** Epoch nanoseconds, both ends included. */
export interface Span {
  readonly start: bigint;
  readonly end: bigint;
}

export interface TickScan extends Pick<Scan, 'holdings' | 'descending'> {
  readonly span: Span;
  /** Holds a `position`, if this is a later page. */
  readonly token: URLSearchParams;
}

export interface Found<Row> extends SecurityDay {
  readonly row: Row;
}

/** Where a page starts. A time would not do, as two ticks may share one. */
export function position({ session, row }: Found<Tick>): Record<string, string> {
  return { session, sequence: String(row.sequence) };
}

/** The rows within a span. A day is made as it is reached, so a page of years is cheap. */
export function* scanTicks<Row extends Tick>(
  { holdings, span, descending, token }: TickScan,
  rowsOf: (day: SecurityDay) => readonly Row[],
): Generator<Found<Row>> {
  const inOrder = <Item>(items: readonly Item[]): readonly Item[] =>
    descending ? items.toReversed() : items;
  if (span.end < span.start) return;
  const resumedOn = token.get('session');
  const resumedAt = integerParam(token, 'sequence', 0, Number.MAX_SAFE_INTEGER) ?? 0;
  const dates = {
    from: localDate(millis(span.start), NEW_YORK),
    to: localDate(millis(span.end), NEW_YORK),
    ...(resumedOn && { [descending ? 'to' : 'from']: resumedOn }),
  };
  for (const { security, ...held } of inOrder(holdings)) {
    const [range] = clip([held], dates);
    if (!range || security.venue !== US) continue;
    const { first, last } = US.span(range);
    for (const session of inOrder(US.sessions.slice(first, last + 1))) {
      for (const row of inOrder(rowsOf({ security, session }))) {
        const isPast = descending ? row.sequence > resumedAt : row.sequence < resumedAt;
        if (session === resumedOn && isPast) continue;
        if (span.start <= row.time && row.time <= span.end) yield { security, session, row };
      }
    }
  }
}
