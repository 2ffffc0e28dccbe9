import { BarBuffer } from '../../market/bar-buffer.js';
import type { RootSession } from '../../market/contract-bars.js';
import type { ActionListName, CorporateAction } from '../../market/corporate-action.js';
import { type Dataset, isOptionDataset } from '../../market/dataset.js';
import type { IsoDate } from '../../market/dates.js';
import type { Instrument, Profile } from '../../market/instrument.js';
import type { DateRange, DateRanges } from '../../market/ranges.js';
import type { UnreadableRow } from '../../providers/provider.js';
import type { ContractEntry } from '../../store/coverage/contracts.js';
import { MARKET } from '../../store/coverage/ledger.js';
import type { Fetch } from '../../store/runs/fetches.js';
import type { RejectedRow } from '../../store/runs/quarantine.js';
import type { PendingBlock } from '../../store/ticks/write.js';
import type { Horizons } from '../plan/horizon.js';

type Subject = Instrument | typeof MARKET;

const NONE: readonly never[] = [];

/** Keeps the first list itself, which other series may share. */
function joined<Item>(before: readonly Item[], more: readonly Item[]): readonly Item[] {
  if (more.length === 0) return before;
  return before.length === 0 ? more : before.concat(more);
}

/** What a batch has learned of one series. */
export class SeriesResult {
  /** In the batch's buffer. */
  rows: readonly number[] = NONE;
  covered: readonly DateRange[] = NONE;
  failed: readonly DateRange[] = NONE;
  /** As in the ledger's column of that name. */
  swept: readonly DateRange[] = NONE;
  error: string | null = null;
  /** Whether the source has shown that it knows the instrument, other than by a bar. */
  acknowledged = false;

  constructor(readonly subject: Subject) {}

  keep(rows: readonly number[]): void {
    this.rows = joined(this.rows, rows);
  }

  markCovered(days: DateRanges): void {
    this.covered = joined(this.covered, days);
  }

  markSwept(days: DateRanges): void {
    this.swept = joined(this.swept, days);
  }

  fail(days: DateRanges, reason: string): void {
    if (days.length === 0) return;
    this.failed = joined(this.failed, days);
    this.error ??= reason;
  }
}

interface FetchedActions {
  readonly instrumentId: number;
  readonly fetch: number;
  readonly actions: readonly CorporateAction[];
  readonly exhaustive: Readonly<Record<ActionListName, DateRanges>>;
}

/** All of one session's trades or quotes. */
interface FetchedTicks {
  readonly instrumentId: number;
  readonly session: IsoDate;
  readonly fetch: number;
  readonly blocks: readonly PendingBlock[];
}

/** Everything that one transaction will store. */
export class FetchedBatch {
  readonly fetches: Fetch[] = [];
  /** `origin` is a position in `fetches`. */
  readonly bars: BarBuffer;
  readonly ticks: FetchedTicks[] = [];
  /** Of option bars: whose each row of `bars` is, and what single contracts add to their ledger. */
  readonly optionSessions: RootSession[] = [];
  readonly contracts: ContractEntry[] = [];
  readonly rejected: RejectedRow[] = [];
  /** By instrument id. */
  readonly actions = new Map<number, FetchedActions>();
  readonly profiles = new Map<number, Profile>();
  /** The tickers that were marked as traded over the counter, wanted or not. */
  readonly otc = new Set<string>();
  readonly #results = new Map<Dataset, Map<number, SeriesResult>>();

  constructor(
    readonly source: string,
    readonly dataset: Dataset,
    readonly horizons: Horizons,
  ) {
    this.bars = new BarBuffer(dataset === '1m' || dataset === 'options-1m');
  }

  /** By instrument id. */
  results(dataset: Dataset): Map<number, SeriesResult> {
    const results = this.#results.get(dataset) ?? new Map();
    this.#results.set(dataset, results);
    return results;
  }

  instruments(): Instrument[] {
    return [...this.results(this.dataset).values()]
      .map(({ subject }) => subject)
      .filter((subject) => subject !== MARKET);
  }

  of(subject: Subject, dataset = this.dataset): SeriesResult {
    const results = this.results(dataset);
    const id = subject === MARKET ? MARKET : subject.id;
    let found = results.get(id);
    if (!found) {
      found = new SeriesResult(subject);
      // Only instruments can be unknown to a source, and only by their bars.
      found.acknowledged = subject === MARKET || dataset === 'actions' || isOptionDataset(dataset);
      results.set(id, found);
    }
    return found;
  }

  markCovered(subject: Subject, days: DateRanges): void {
    if (days.length > 0) this.of(subject).markCovered(days);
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
