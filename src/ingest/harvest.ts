import type { Bar } from '../market/bar.js';
import type { ActionKind, CorporateAction } from '../market/corporate-action.js';
import type { Instrument } from '../market/instrument.js';
import { clip, type DateRange, type DateRanges, union } from '../market/ranges.js';
import type { Profile } from '../providers/provider.js';
import type { Fetch } from '../store/fetches.js';
import { type Dataset, type LedgerEntry, MARKET } from '../store/ledger.js';
import type { RejectedRow } from '../store/quarantine.js';
import type { Horizon, Horizons } from './horizon.js';

type Subject = Instrument | typeof MARKET;

/** What a batch has learned of one series. */
export class Yield {
  bars: Bar[] = [];
  /** The fetch that each bar came from, as a position in the harvest's list. */
  fetches: number[] = [];
  /** Whether the source has shown that it knows the instrument, other than by a bar. */
  acknowledged = false;
  readonly #vouched: DateRange[] = [];
  readonly #failed: DateRange[] = [];
  #error: string | null = null;

  constructor(
    readonly subject: Subject,
    private readonly horizon: Horizon,
  ) {}

  add(bar: Bar, fetch: number): void {
    this.bars.push(bar);
    this.fetches.push(fetch);
  }

  vouch(days: DateRanges): void {
    for (const range of days) this.#vouched.push(this.horizon.calendar.pad(range));
  }

  fail(days: DateRanges, reason: string): void {
    if (days.length === 0) return;
    this.#failed.push(...days);
    this.#error ??= reason;
  }

  /** Puts the bars in ascending order. Of two with the same key, the later one stays. */
  sort(): void {
    const keyOf = (bar: Bar): number | string => bar.time ?? bar.date;
    const { bars, fetches } = this;
    if (bars.every((bar, position) => position === 0 || keyOf(bars[position - 1] ?? bar) < keyOf(bar)))
      return;
    const latest = new Map(bars.map((bar, position) => [keyOf(bar), { bar, fetch: fetches[position] ?? 0 }]));
    const sorted = [...latest].sort(([a], [b]) => (a < b ? -1 : 1));
    this.bars = sorted.map(([, { bar }]) => bar);
    this.fetches = sorted.map(([, { fetch }]) => fetch);
  }

  /** Call after `sort`. */
  ledgerEntry(seriesId: number): LedgerEntry {
    const fetched = union(this.#vouched);
    return {
      seriesId,
      fetched,
      settled: clip(fetched, this.horizon.settled),
      failed: union(this.#failed),
      error: this.#error,
      carried: this.acknowledged || this.bars.length > 0,
      firstBar: this.bars[0]?.date ?? null,
      lastBar: this.bars.at(-1)?.date ?? null,
    };
  }
}

export interface HarvestedActions {
  readonly instrumentId: number;
  readonly fetch: number;
  readonly actions: readonly CorporateAction[];
  readonly exhaustive: Readonly<Record<ActionKind, DateRanges>>;
}

/** Everything that one transaction will store. */
export class Harvest {
  readonly fetches: Fetch[] = [];
  readonly rejected: RejectedRow[] = [];
  /** By instrument id and ticker. */
  readonly actions = new Map<string, HarvestedActions>();
  readonly profiles = new Map<number, Profile>();
  readonly #yields = new Map<Dataset, Map<number, Yield>>();

  constructor(
    readonly source: string,
    readonly dataset: Dataset,
    readonly horizons: Horizons,
  ) {}

  /** By instrument id. */
  yields(dataset: Dataset): Map<number, Yield> {
    const yields = this.#yields.get(dataset) ?? new Map();
    this.#yields.set(dataset, yields);
    return yields;
  }

  of(subject: Subject, dataset = this.dataset): Yield {
    const yields = this.yields(dataset);
    const id = subject === MARKET ? MARKET : subject.id;
    let found = yields.get(id);
    if (!found) {
      found = new Yield(subject, this.horizons[subject === MARKET ? 'XNYS' : subject.calendar]);
      // Only instruments can be unknown to a source, and only by their bars.
      found.acknowledged = subject === MARKET || dataset === 'actions';
      yields.set(id, found);
    }
    return found;
  }

  vouch(subject: Subject, days: DateRanges): void {
    if (days.length > 0) this.of(subject).vouch(days);
  }

  fail(subject: Subject, days: DateRanges, reason: string): void {
    if (days.length > 0) this.of(subject).fail(days, reason);
  }
}
