import { groupBy } from '../../base/group.js';
import { earlier } from '../../market/dates.js';
import type { Instrument } from '../../market/instrument.js';
import { expirationOf, firstKeyOn, keyOf, rootOf } from '../../market/option-contract.js';
import { spansOfUnderlying } from '../../market/option-roots.js';
import { ALL_TIME, clip, type DateRanges, intersect, subtract, union } from '../../market/ranges.js';
import {
  type ContractCoverage,
  type ContractLedger,
  readContractLedger,
} from '../../store/coverage/contracts.js';
import { type Ledger, MARKET, readLedger } from '../../store/coverage/ledger.js';
import type { Db } from '../../store/database.js';
import { contractsOf } from '../../store/options/contracts.js';
import { lastStoredBar } from '../../store/options/read-bars.js';
import { instrumentsOf } from '../../store/symbols/all-instruments.js';
import { loadCalendars } from '../../store/symbols/closures.js';
import { type StoredSpan, spansOfRoots, spansOfUnderlyings } from '../../store/symbols/option-roots.js';
import { type OptionJob, optionDataset } from '../contract.js';
import { type Horizon, horizonsOf } from './horizon.js';
import { daysIn, missingDays, type Turn } from './missing.js';
import type { Target } from './work-left.js';

/** The error of a contract that was silent when there was no bar to test its source with. */
export const UNPROVEN =
  'returned no bars. It may not have traded, which is believed once the source has given some option bar';

/** Days to fetch of one contract. */
export interface ContractTarget {
  readonly symbol: string;
  readonly missing: DateRanges;
}

/** What is read from Postgres. A dry run changes its own copy as it goes. */
interface OptionRecords {
  /** Options keep New York's sessions, whatever their underlying does. */
  readonly horizon: Horizon;
  readonly underlyings: Instrument[];
  /** Of their bars, and of the market's. */
  readonly ledger: Ledger;
  /** The days for which their contracts have been listed. */
  readonly lists: Ledger;
  /** Of the named contracts, and of those that have failed. */
  readonly contracts: ContractLedger;
  /** Of the underlyings and of the named contracts. */
  readonly roots: readonly StoredSpan[];
}

export async function optionHorizon(db: Db, job: OptionJob): Promise<Horizon> {
  return horizonsOf({ ...job, timeframe: job.options.timeframe }, await loadCalendars(db)).XNYS;
}

export function turnOf({ sources }: OptionJob, source: string): Turn {
  return { after: sources.slice(0, sources.indexOf(source)), corrects: source };
}

export function untilExpiry(symbol: string, days: DateRanges): DateRanges {
  return clip(days, { from: ALL_TIME.from, to: expirationOf(keyOf(symbol)) });
}

/** One row for each source. */
function combined(...levels: (readonly ContractCoverage[] | undefined)[]): ContractCoverage[] {
  const rows = levels.flatMap((level) => level ?? []);
  return [...groupBy(rows, ({ source }) => source)].map(([source, own]) => ({
    source,
    fetched: daysIn(own, 'fetched'),
    settled: daysIn(own, 'settled'),
    failed: [],
    error: null,
  }));
}

/**
 * Wanted minus covered, for option bars. The market's coverage speaks for every underlying, and an underlying's for
 * its contracts. Each method takes the source that is about to be asked or, with none, tells what no source has delivered.
 */
export class OptionWork {
  private constructor(
    private readonly db: Db,
    readonly job: OptionJob,
    readonly records: OptionRecords,
  ) {}

  static async of(db: Db, job: OptionJob): Promise<OptionWork> {
    const { counted, range, options } = job;
    const ids = job.scope === 'market' ? [] : job.scope;
    const dataset = optionDataset(job);
    const underlyings = [...(await instrumentsOf(db, ids))];
    const tickers = underlyings.flatMap((each) => each.tickers.map(({ ticker }) => ticker));
    const named = await spansOfRoots(db, [...new Set(options.contracts.map(rootOf))]);
    const related = [MARKET, ...ids, ...named.flatMap(({ underlyingId }) => underlyingId ?? [])];
    const [horizon, ledger, lists, own, failed, spans] = await Promise.all([
      optionHorizon(db, job),
      readLedger(db, dataset, counted, related),
      readLedger(db, 'option-contracts', counted, ids),
      readContractLedger(db, dataset, counted, { symbols: options.contracts }),
      readContractLedger(db, dataset, counted, { failedOn: range }),
      spansOfUnderlyings(db, ids, tickers),
    ]);
    const roots = [...new Map([...spans, ...named].map((span) => [span.id, span])).values()];
    const contracts = new Map([...own, ...failed]);
    return new OptionWork(db, job, { horizon, underlyings, ledger, lists, contracts, roots });
  }

  get wanted(): DateRanges {
    const { calendar, last } = this.records.horizon;
    return calendar.trim([{ from: this.job.range.from, to: earlier(this.job.range.to, last) }]);
  }

  market(source?: string): DateRanges {
    return this.job.options.all ? this.#missing(this.wanted, this.records.ledger.get(MARKET), source) : [];
  }

  underlyings(source?: string): Target[] {
    const { ledger } = this.records;
    return this.#byTicker(({ id }) =>
      this.#missing(this.wanted, combined(ledger.get(id), this.#inherited(MARKET)), source),
    );
  }

  /** The days for which to list contracts: those whose bars the source is to give, and those that none has listed. */
  lists(source?: string): Target[] {
    const bars = groupBy(source ? this.underlyings(source) : [], ({ instrument }) => instrument.id);
    return this.#byTicker(({ id }) => {
      const listed = this.records.lists.get(id);
      const own = listed?.filter((each) => each.source === source);
      const needed = union(...(bars.get(id) ?? []).map(({ missing }) => missing));
      return union(this.#missing(needed, own, source), this.#missing(this.wanted, listed));
    });
  }

  /** Only a source's own list shows that it knows an underlying, and so that its silence means no trade. */
  listedUnderlyings(source: string): Target[] {
    return this.underlyings(source).flatMap((target) => {
      const own = this.records.lists.get(target.instrument.id)?.filter((each) => each.source === source);
      const missing = this.records.horizon.calendar.trim(
        intersect(target.missing, daysIn(own ?? [], 'fetched')),
      );
      return missing.length > 0 ? { ...target, missing } : [];
    });
  }

  /**
   * The contracts of an underlying that may have traded on its missing days, and that a source has not answered for.
   * No other source's answers count, as the underlying's days are then entered as this one's.
   * @param isOver Whether the source has had its turn, and so is not to read open days again.
   */
  async contractsOf(of: Target, source: string, isOver = false): Promise<ContractTarget[]> {
    const spans = new Map(
      spansOfUnderlying(of.instrument, this.records.roots).map((span) => [span.id, span]),
    );
    const keys = { low: firstKeyOn(of.missing[0]?.from ?? ALL_TIME.to), high: Number.MAX_SAFE_INTEGER };
    const stored = groupBy(await contractsOf(this.db, [...spans.keys()], keys), ({ symbol }) => symbol);
    const symbols = [...stored.keys()];
    const ledger = await readContractLedger(this.db, optionDataset(this.job), [source], { symbols });
    return [...stored].flatMap(([symbol, rows]) => {
      const lives = union(rows.flatMap(({ rootId }) => spans.get(rootId) ?? []));
      const wanted = untilExpiry(symbol, intersect(of.missing, lives));
      const missing = this.#missing(wanted, ledger.get(symbol), isOver ? undefined : source);
      return missing.length > 0 ? { symbol, missing } : [];
    });
  }

  named(source?: string): ContractTarget[] {
    const byRoot = groupBy(this.records.roots, ({ root }) => root);
    return this.job.options.contracts.flatMap((symbol) => {
      const ofUnderlyings = (byRoot.get(rootOf(symbol)) ?? []).flatMap((span) =>
        this.#inherited(span.stated && span.underlyingId).map((row) => ({
          ...row,
          fetched: clip(row.fetched, span),
          settled: clip(row.settled, span),
        })),
      );
      const coverage = combined(this.records.contracts.get(symbol), ofUnderlyings, this.#inherited(MARKET));
      const missing = this.#missing(untilExpiry(symbol, this.wanted), coverage, source);
      return missing.length > 0 ? { symbol, missing } : [];
    });
  }

  /** The job's contracts that have failed by themselves, which a day's coverage of the others does not make good. */
  holes(): ContractTarget[] {
    const { options } = this.job;
    const { contracts, underlyings, roots, horizon } = this.records;
    const named = new Set(options.contracts);
    const spans = groupBy(
      underlyings.flatMap((each) => spansOfUnderlying(each, roots)),
      ({ root }) => root,
    );
    return [...contracts].flatMap(([symbol, rows]) => {
      const days = options.all || named.has(symbol) ? [ALL_TIME] : union(spans.get(rootOf(symbol)) ?? []);
      const failed = subtract(daysIn(rows, 'failed'), daysIn(rows, 'fetched'));
      const missing = horizon.calendar.trim(intersect(failed, intersect(days, this.wanted)));
      return missing.length > 0 ? { symbol, missing } : [];
    });
  }

  /** Those of the holes that were a source's unproven silence, once it has a bar to be tested with. */
  async unproven(source: string): Promise<ContractTarget[]> {
    const { contracts } = this.records;
    const holes = this.holes().filter(({ symbol }) =>
      contracts.get(symbol)?.some((row) => row.source === source && row.error === UNPROVEN),
    );
    const hasBar =
      holes.length > 0 && (await lastStoredBar(this.db, this.job.options.timeframe, source, ALL_TIME));
    return hasBar ? holes : [];
  }

  /** A forced run reopens only its own rows of the ledger, and so goes by no others. */
  #inherited(id: number | null): readonly ContractCoverage[] {
    return id === null || this.job.force ? [] : (this.records.ledger.get(id) ?? []);
  }

  #byTicker(missingOf: (instrument: Instrument) => DateRanges): Target[] {
    const { underlyings, horizon } = this.records;
    return underlyings.flatMap((instrument) => {
      const days = missingOf(instrument);
      return instrument.tickers
        .map((span) => ({ instrument, span, missing: horizon.calendar.trim(clip(days, span)) }))
        .filter(({ missing }) => missing.length > 0);
    });
  }

  #missing(wanted: DateRanges, coverage: readonly ContractCoverage[] = [], source?: string): DateRanges {
    const { horizon } = this.records;
    const turn = source === undefined ? undefined : turnOf(this.job, source);
    return horizon.calendar.trim(missingDays(wanted, coverage, horizon, turn));
  }
}
