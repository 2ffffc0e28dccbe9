import { formatNumber } from '../base/words.js';
import { type Amendment, type TradeTerms, termsAt } from '../market/amendments.js';
import type { NyseCalendar } from '../market/calendar.js';
import type { TickKind } from '../market/dataset.js';
import { DAY_MS, type IsoDate, localDate, NEW_YORK } from '../market/dates.js';
import { TickBuffer } from '../market/tick-buffer.js';
import { canonicalTicker } from '../market/ticker.js';
import type { UnreadableRow } from '../providers/provider.js';
import { StreamError, type StreamedAmendment, type StreamedTick } from '../providers/stream.js';
import { addTick, millisecondOf, type RawTick } from '../providers/tick-rows.js';
import { SKEW_MS } from './gaps.js';
import type { LiveTiming } from './timing.js';

/** About 5 MB as columns. */
const FULL = 50_000;
/** Between two writes. More mean that the provider has changed its format, and would flood the quarantine. */
const MOST_UNUSABLE = 1000;

const NAMELESS = { ticker: null, reason: 'no readable ticker' };

type Item = StreamedTick | StreamedAmendment;

export interface HeldSession {
  readonly ticker: string;
  readonly session: IsoDate;
  readonly ticks: TickBuffer;
  readonly amendments: (Amendment & { readonly row: unknown })[];
}

interface HeldKind {
  readonly sessions: Map<string, HeldSession>;
  readonly rejected: UnreadableRow[];
  /** The latest tick's time, in epoch milliseconds. */
  newest: number;
}

const nothing = (): HeldKind => ({ sessions: new Map(), rejected: [], newest: 0 });

/** Checks the ticks that have come since the last write, and keeps them as columns. */
export class HeldTicks {
  readonly kinds: Record<TickKind, HeldKind> = { trades: nothing(), quotes: nothing() };
  /** Ends the connection, once what is held has been stored. */
  overflow: StreamError | undefined;
  readonly #since = performance.now();
  #count = 0;
  #hasAmendment = false;

  /** Returns whether any was usable. */
  add(items: readonly Item[], calendar: NyseCalendar, now: number): boolean {
    let unusable = 0;
    for (const item of items) {
      const held = this.kinds[item.kind === 'amendment' ? 'trades' : item.kind];
      const flaw = this.#file(held, item, calendar, now);
      if (!flaw) continue;
      unusable++;
      if (held.rejected.length < MOST_UNUSABLE) held.rejected.push({ ...flaw, row: item.row });
      else
        this.overflow ??= new StreamError(
          'dropped',
          `Over ${formatNumber(MOST_UNUSABLE)} ticks were unusable (${flaw.reason}).`,
        );
    }
    this.#count += items.length;
    return unusable < items.length;
  }

  /** An amendment does not wait: a wrong price stands until it is stored, and no gap may bring it again. */
  isDue({ holdMs }: LiveTiming): boolean {
    return this.#hasAmendment || this.#count >= FULL || performance.now() - this.#since >= holdMs;
  }

  #file(
    held: HeldKind,
    item: Item,
    calendar: NyseCalendar,
    now: number,
  ): Omit<UnreadableRow, 'row'> | undefined {
    const { ticker } = item;
    if (ticker === null) return NAMELESS;
    const ms = millisecondOf((item.kind === 'amendment' ? item.original : item.tick).time);
    if (ms === undefined) return { ticker, reason: 'time is unusable' };
    const stamp = (): string => new Date(ms).toISOString();
    if (ms < now - DAY_MS) return { ticker, reason: `${stamp()} is over a day ago` };
    if (ms > now + SKEW_MS) return { ticker, reason: `${stamp()} is in the future by this machine's clock` };

    const session = localDate(ms, NEW_YORK);
    const key = `${ticker} ${session}`;
    let own = held.sessions.get(key);
    if (!own) {
      if (!canonicalTicker(ticker)) return NAMELESS;
      if (!calendar.isSession(session)) return { ticker, reason: `${session} is not a session` };
      const ticks = new TickBuffer(item.kind === 'quotes' ? 'quotes' : 'trades', session);
      own = { ticker, session, ticks, amendments: [] };
      held.sessions.set(key, own);
    }
    const reason = item.kind === 'amendment' ? addAmendment(own, item) : addTick(own.ticks, item.tick);
    if (reason) return { ticker, date: session, reason };
    if (item.kind === 'amendment') this.#hasAmendment = true;
    else held.newest = Math.max(held.newest, ms);
    return undefined;
  }
}

/** Or what is wrong with it. */
function termsOf(session: IsoDate, trade: RawTick): TradeTerms | string {
  const checked = new TickBuffer('trades', session, 1);
  return addTick(checked, trade) ?? termsAt(checked, 0) ?? 'id is missing';
}

/** Says what is wrong with it, as `addTick` does. */
function addAmendment({ session, amendments }: HeldSession, given: StreamedAmendment): string | undefined {
  const original = termsOf(session, given.original);
  if (typeof original === 'string') return `the amended trade's ${original}`;
  const replacement = given.replacement ? termsOf(session, given.replacement) : null;
  if (typeof replacement === 'string') {
    // Whatever is right, the original is not.
    amendments.push({ original, replacement: null, row: given.row });
    return `the corrected trade's ${replacement}`;
  }
  amendments.push({ original, replacement, row: given.row });
  return undefined;
}
