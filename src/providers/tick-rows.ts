// The one check of a tick, whether it came by REST, in a file or over a socket.

import type { TickKind } from '../market/dataset.js';
import { addDays, dayNumber, localDate, NEW_YORK, zonedTime } from '../market/dates.js';
import type { Minutes } from '../market/minutes.js';
import type { TickBuffer } from '../market/tick-buffer.js';
import { FIELD_TYPES, TICK_FIELDS, type TickField } from '../market/ticks.js';
import type { TickQuery, TickSink } from './tick-source.js';

/** A provider's values under our names, unchecked. Times are texts: epoch nanoseconds, or RFC 3339. */
export type RawTick = { readonly [Field in TickField]?: unknown };

/** Epoch nanoseconds, in two parts that doubles hold. */
interface Instant {
  readonly seconds: number;
  readonly nanos: number;
}

const EPOCH_NANOS = /^(\d{9,10})(\d{9})$/;
const RFC_3339 = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(Z|[+-]\d\d:\d\d)$/;
const DECIMAL = /^\d*\.?\d+(?:e[+-]?\d+)?$/i;
/** Of plain ASCII, and short enough for a block to hold one for each of its ticks. */
const LABEL = /^[ -~]{1,48}$/;
/** How far a venue's time may be from the session. The difference of two such times is still exact. */
export const FARTHEST_TIME = 50 * 86_400e9;

const REQUIRED: ReadonlySet<TickField> = new Set(['time', 'price', 'size']);

function instantOf(text: unknown): Instant | undefined {
  if (typeof text !== 'string') return undefined;
  const digits = EPOCH_NANOS.exec(text);
  if (digits) return { seconds: Number(digits[1]), nanos: Number(digits[2]) };
  const [, clock, decimals = '', zone] = RFC_3339.exec(text) ?? [];
  const seconds = Date.parse(`${clock}${zone}`) / 1000;
  return Number.isNaN(seconds) ? undefined : { seconds, nanos: Number(decimals.padEnd(9, '0')) };
}

/** The epoch millisecond of a raw tick's time. */
export function millisecondOf(time: unknown): number | undefined {
  const instant = instantOf(time);
  return instant && 1000 * instant.seconds + Math.floor(instant.nanos / 1e6);
}

/** Whether a zero in a field stands for no value: no order on that side, no facility, no correction. */
export function zeroIsAbsent(field: TickField): boolean {
  return ['bid', 'ask', 'venueTime', 'trf', 'trfTime', 'correction'].includes(field);
}

/** What a column holds for a given value. Undefined if that is unusable. */
function cellOf(field: TickField, given: unknown, into: TickBuffer): number | undefined {
  const value = Array.isArray(given) ? given.join(',') : given;
  if (value === undefined || value === null || value === '')
    return REQUIRED.has(field) ? undefined : Number.NaN;
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  if (Number(value) === 0 && zeroIsAbsent(field)) return Number.NaN;
  const type = FIELD_TYPES[field];
  if (type === 'time') {
    const instant = instantOf(value);
    const time = instant && (instant.seconds - 86_400 * dayNumber(into.session)) * 1e9 + instant.nanos;
    return time !== undefined && Math.abs(time) < FARTHEST_TIME ? time : undefined;
  }
  if (type === 'label' || type === 'id') {
    const text = String(value);
    if (!LABEL.test(text)) return undefined;
    return type === 'id' ? into.idCode(text) : into.code(text);
  }
  const number = typeof value === 'number' || DECIMAL.test(value) ? Number(value) : Number.NaN;
  const fits = type === 'sequence' ? Number.isSafeInteger(number) : Number.isFinite(number);
  return fits && number >= 0 ? number : undefined;
}

/** Adds a tick to its session's buffer, or says what is wrong with it. */
export function addTick(into: TickBuffer, tick: RawTick): string | undefined {
  const row = into.extend();
  for (const field of TICK_FIELDS[into.kind]) {
    const cell = cellOf(field, tick[field], into);
    if (cell === undefined) {
      into.length = row;
      return `${field} is ${tick[field] === undefined ? 'missing' : 'unusable'}`;
    }
    into.columns[field][row] = cell;
  }
  return undefined;
}

/** The times that a query asks for. */
export function windowOf({ range, minutes }: Pick<TickQuery, 'range' | 'minutes'>): Minutes {
  return (
    minutes ?? {
      since: zonedTime(range.from, '00:00', NEW_YORK),
      until: zonedTime(addDays(range.to, 1), '00:00', NEW_YORK),
    }
  );
}

/** Files the rows of a reply under their sessions. One from outside the window was not asked for, and is left out. */
export function tickFiler(query: TickQuery, sink: TickSink): (tick: RawTick, row: unknown) => void {
  const { ticker, range } = query;
  const { since, until } = windowOf(query);
  // A row without a time is taken to be of the same session as the one before.
  let date = range.from;
  return (tick, row) => {
    const ms = millisecondOf(tick.time);
    if (ms === undefined) return sink.reject({ ticker, date, reason: 'time is unusable', row });
    if (ms < since || ms >= until) return;
    date = localDate(ms, NEW_YORK);
    const reason = addTick(sink.bufferFor(ticker, date), tick);
    if (reason) sink.reject({ ticker, date, reason, row });
  };
}

/** A row's values under our names. */
export function renamed(
  kind: TickKind,
  names: Partial<Record<TickField, string>>,
): (row: Readonly<Record<string, unknown>>) => RawTick {
  const pairs = TICK_FIELDS[kind].flatMap((field) => (names[field] ? [[field, names[field]] as const] : []));
  return (row) => {
    const tick: { [Field in TickField]?: unknown } = {};
    for (const [field, name] of pairs) tick[field] = row[name];
    return tick;
  };
}
