import { BarBuffer } from '../market/bar-buffer.js';
import type { ActionKind, CorporateAction } from '../market/corporate-action.js';
import type { Instrument, Profile } from '../market/instrument.js';
import { clip, type DateRange, type DateRanges, union } from '../market/ranges.js';
import type { UnreadableRow } from '../providers/provider.js';
import type { Fetch } from '../store/fetches.js';
import { type Dataset, type LedgerEntry, MARKET } from '../store/ledger.js';
import type { RejectedRow } from '../store/quarantine.js';
import type { Horizon, Horizons } from './horizon.js';

type Subject = Instrument | typeof MARKET;

/** What a batch has learned of one series. */
export class Yield {
  /** In the harvest's buffer. */
  rows: readonly number[] = [];
  /** Whether the source has shown that it knows the instrument, other than by a bar. */
  acknowledged = false;
  readonly #vouched: DateRange[] = [];
  readonly #failed: DateRange[] = [];
  #error: string | null = null;

  constructor(
    readonly subject: Subject,
    private readonly horizon: Horizon,
  ) {}

  keep(rows: readonly number[]): void {
    this.rows = this.rows.length === 0 ? rows : this.rows.concat(rows);
  }

  vouch(days: DateRanges): void {
    for (const range of days) this.#vouched.push(this.horizon.calendar.pad(range));
  }

  fail(days: DateRanges, reason: string): void {
    if (days.length === 0) return;
    this.#failed.push(...days);
    this.#error ??= reason;
  }

  /** @param bars From its first bar to its last. */
  ledgerEntry(bars: DateRange | undefined): LedgerEntry {
    const fetched = union(this.#vouched);
    return {
      instrumentId: this.subject === MARKET ? MARKET : this.subject.id,
      fetched,
      settled: clip(fetched, this.horizon.settled),
      failed: union(this.#failed),
      error: this.#error,
      carried: this.acknowledged || bars !== undefined,
      firstBar: bars?.from ?? null,
      lastBar: bars?.to ?? null,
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
  readonly bars = new BarBuffer();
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

  instruments(): Instrument[] {
    return [...this.yields(this.dataset).values()].flatMap(({ subject }) =>
      subject === MARKET ? [] : [subject],
    );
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

  reject(
    fetch: number,
    instrument: Instrument | null,
    { ticker, kind, date, reason, row }: UnreadableRow,
  ): void {
    const dataset = kind ? 'actions' : this.dataset;
    this.rejected.push({
      fetch,
      instrumentId: instrument?.id ?? null,
      symbol: ticker,
      dataset,
      session: date ?? null,
      reason,
      row,
    });
  }
}
