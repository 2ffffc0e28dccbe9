import { present } from '../../base/errors.js';
import { memoize } from '../../base/memo.js';
import { type Dataset, isTickKind } from '../../market/dataset.js';
import { holdsSymbol, type Instrument, type TickerSpan } from '../../market/instrument.js';
import {
  ALL_TIME,
  clip,
  type DateRange,
  type DateRanges,
  day,
  intersect,
  subtract,
  union,
} from '../../market/ranges.js';
import type { Provider } from '../../providers/provider.js';
import { barSpans, type Coverage, type Ledger, MARKET, readLedger } from '../../store/coverage/ledger.js';
import type { Db } from '../../store/database.js';
import { quarantinedSessions } from '../../store/runs/quarantine.js';
import { sourcesOmittingSpinOffs } from '../../store/sources/sources.js';
import { instrumentsOf } from '../../store/symbols/all-instruments.js';
import { loadCalendars } from '../../store/symbols/closures.js';
import { readOtcTickers } from '../../store/symbols/otc.js';
import { tradesASession } from '../../store/ticks/daily-evidence.js';
import { idsIn, type Job } from '../contract.js';
import { missingActions } from './action-wants.js';
import { forBars } from './for-bars.js';
import { type Horizon, type Horizons, horizonsOf } from './horizon.js';
import { daysIn, missingDays, type Turn, wantedActions, wantedDaily } from './missing.js';

/** Days to fetch for an instrument, under the ticker that a source files them by. */
export interface Target {
  readonly instrument: Instrument;
  readonly span: TickerSpan;
  readonly missing: DateRanges;
}

/** What is read from Postgres. A dry run changes its own copy as it goes. */
export interface Records {
  readonly horizons: Horizons;
  readonly instruments: Instrument[];
  readonly ledger: Ledger;
  /** From first bar to last, by instrument id. Read for actions only. */
  readonly barSpans: Map<number, DateRange>;
  /** The sources whose corporate actions leave out spin-offs. Read with `barSpans`. */
  readonly omitSpinOffs: readonly string[];
  /** Sessions with a row in quarantine, by instrument id. Read for the market's bars only. */
  readonly holes: Map<number, string[]>;
  /** The tickers that have traded over the counter. Read for bars only. */
  readonly otc: ReadonlySet<string>;
  /** The trades of an average session, by instrument id. Read for planning ticks only. */
  readonly trades: ReadonlyMap<number, number>;
}

/** Wanted minus covered, for one dataset of a job. Every kind of run finds its work here. */
export class WorkLeft {
  private constructor(
    readonly job: Job,
    readonly dataset: Dataset,
    readonly records: Records,
    private readonly batch: DateRange | undefined,
  ) {}

  /** @param batch Wants just these days: those of a planned batch, which another try or run may have covered. */
  static async of(db: Db, given: Job, dataset: Dataset, batch?: DateRange): Promise<WorkLeft> {
    const job = isTickKind(dataset) ? given : forBars(given);
    const ids = idsIn(job);
    const [calendars, stored, ledger, spans, omitSpinOffs, holes, otc, trades] = await Promise.all([
      loadCalendars(db),
      instrumentsOf(db, ids),
      readLedger(db, dataset, job.counted, ids),
      !batch && dataset === 'actions' ? barSpans(db, job.counted, ids) : new Map(),
      !batch && dataset === 'actions' ? sourcesOmittingSpinOffs(db) : [],
      !batch && dataset !== 'actions' && ids === 'all'
        ? quarantinedSessions(db, dataset, job.range)
        : new Map(),
      dataset === 'actions' ? new Set<string>() : readOtcTickers(db),
      !batch && isTickKind(dataset) && ids !== 'all' ? tradesASession(db, ids, job.range.to) : new Map(),
    ]);
    const instruments = ids === 'all' ? stored.filter(({ calendar }) => calendar === 'XNYS') : [...stored];
    const horizons = horizonsOf(isTickKind(dataset) ? { ...job, timeframe: '1m' } : job, calendars);
    return new WorkLeft(
      job,
      dataset,
      { horizons, instruments, ledger, barSpans: spans, omitSpinOffs, holes, otc, trades },
      batch,
    );
  }

  get horizons(): Horizons {
    return this.records.horizons;
  }

  get instruments(): readonly Instrument[] {
    return this.records.instruments;
  }

  coverage(id: number, source: string): Coverage | undefined {
    return this.records.ledger.get(id)?.find((each) => each.source === source);
  }

  /** A source that has never had a bar for an instrument may simply not know it, so its silence is no cover. */
  counted(id: number): Coverage[] {
    return this.records.ledger.get(id)?.filter((each) => each.carried) ?? [];
  }

  /** Those of an instrument's tickers that have traded over the counter. */
  otcSpans({ tickers }: Instrument): TickerSpan[] {
    return tickers.filter(({ ticker }) => this.records.otc.has(ticker));
  }

  /** What to ask a source for, ticker by ticker. `market` is wanted of every instrument besides. */
  targets(provider: Provider, market: DateRanges = []): Target[] {
    const turn = this.#turnOf(provider);
    const missingOf = this.#onceForAllAlike((instrument) => {
      // Most of a market's tickers did not trade on any given day, so there one healthy reply is enough.
      const unasked = subtract(market, this.coverage(instrument.id, provider.name)?.settled ?? []);
      const wanted = union(this.#wanted(instrument), unasked);
      return this.#missing(wanted, this.counted(instrument.id), this.horizons[instrument.calendar], turn);
    });
    const targets: Target[] = [];
    for (const instrument of this.instruments) {
      const days = missingOf(instrument);
      for (const span of days.length > 0 ? spansAt(provider, instrument) : []) {
        const missing = this.horizons[instrument.calendar].calendar.trim(clip(days, span));
        if (missing.length > 0 && provider.carries(span.ticker)) targets.push({ instrument, span, missing });
      }
    }
    return targets;
  }

  /** What to ask a source for of the corporate actions, with one target for all of an instrument's tickers. */
  actionTargets(provider: Provider, secondOpinion = false): Target[] {
    const turn = this.#turnOf(provider);
    const missingOf = this.#onceForAllAlike((instrument) => {
      const horizon = this.horizons[instrument.calendar];
      const own = this.coverage(instrument.id, provider.name);
      const days = missingActions(this.job, provider, {
        own,
        // The plan has chosen a batch's instruments, so there only the source's own record counts.
        bars: this.batch ?? this.records.barSpans.get(instrument.id),
        isPlanned: this.batch !== undefined,
        coverage: this.counted(instrument.id),
        omitSpinOffs: this.records.omitSpinOffs,
        instruments: this.records.barSpans.size,
        secondOpinion,
        horizon,
        missing: (wanted, coverage) => this.#missing(wanted, coverage, horizon, turn),
      });
      return horizon.calendar.trim(days);
    });
    return this.instruments.flatMap((instrument) => {
      const missing = missingOf(instrument);
      const span = { ticker: instrument.symbol, ...ALL_TIME };
      const isKnown = spansAt(provider, instrument).length > 0 && provider.carries(span.ticker);
      return missing.length > 0 && isKnown ? [{ instrument, span, missing }] : [];
    });
  }

  /** The sessions on which the whole market is still to be covered, by this source or, with none, at all. */
  marketGaps(provider?: Provider): DateRanges {
    if (this.dataset === 'actions' || (this.job.scope !== 'market' && !this.batch)) return [];
    const { XNYS } = this.horizons;
    // Going by a list misses what has been delisted, so that does not excuse a source that can be asked for the whole market.
    const coverage = this.counted(MARKET).filter(
      ({ source }) => !provider || !asksWholeMarket(provider, this.dataset) || source === provider.name,
    );
    const wanted = this.batch ?? this.#range(this.counted(MARKET), XNYS);
    return this.#missing([wanted], coverage, XNYS, provider && this.#turnOf(provider));
  }

  /** What no source has delivered, of the days on which each instrument was listed. */
  gaps(): { instrument: Instrument; missing: DateRanges }[] {
    const missingOf = this.#onceForAllAlike((instrument) =>
      this.#missing(
        this.#wanted(instrument),
        this.counted(instrument.id),
        this.horizons[instrument.calendar],
      ),
    );
    return this.instruments
      .filter((instrument) => missingOf(instrument).length > 0)
      .map((instrument) => {
        const { id, calendar, tickers } = instrument;
        // Once it is delisted, there may be no source left that could reread its last day.
        const final = holdsSymbol(instrument) ? [] : daysIn(this.counted(id), 'fetched');
        const inLife = subtract(intersect(missingOf(instrument), union(tickers)), final);
        return { instrument, missing: this.horizons[calendar].calendar.trim(inLife) };
      })
      .filter(({ missing }) => missing.length > 0);
  }

  /** For `work` that goes by an instrument's calendar and records alone, and not by its tickers. */
  #onceForAllAlike(work: (instrument: Instrument) => DateRanges): (instrument: Instrument) => DateRanges {
    const { ledger, barSpans, holes, otc } = this.records;
    const results = new Map<string, DateRanges>();
    // Instruments that stand alike share the very same objects, which are numbered here as they are met.
    let met = 0;
    const numberOf = memoize<unknown, number>(() => met++);
    return (instrument) => {
      const { id, calendar } = instrument;
      if (holes.has(id) || (otc.size > 0 && this.otcSpans(instrument).length > 0)) return work(instrument);
      const key = `${calendar} ${numberOf(ledger.get(id))} ${numberOf(barSpans.get(id))}`;
      if (!results.has(key)) results.set(key, work(instrument));
      return present(results.get(key));
    };
  }

  #wanted(instrument: Instrument): DateRanges {
    const { id, calendar } = instrument;
    const { barSpans, holes } = this.records;
    if (this.batch) return [this.batch];
    if (this.dataset === 'actions') {
      const bars = barSpans.get(id);
      return bars ? wantedActions(this.job.range, this.counted(id), [bars]) : [];
    }
    const coverage = this.counted(id);
    const range = this.#range(coverage, this.horizons[calendar]);
    if (this.job.scope !== 'market') return [range];
    // The market's own row in the ledger says which days are covered. That leaves the rows set aside, the days
    // that failed for one instrument, and those on which a stock with bars may have traded over the counter.
    const otc = coverage.length > 0 ? union(this.otcSpans(instrument)) : [];
    return union(
      holes.get(id)?.map(day) ?? [],
      clip(this.#failedAlone(coverage), this.job.range),
      otc.length > 0 ? clip(intersect(otc, daysIn(this.counted(MARKET), 'swept')), range) : [],
    );
  }

  /** The days that failed for an instrument, other than with the whole market. */
  #failedAlone(coverage: readonly Coverage[]): DateRanges {
    return union(
      ...coverage.map(({ source, failed }) => subtract(failed, this.coverage(MARKET, source)?.failed ?? [])),
    );
  }

  #range(coverage: readonly Coverage[], horizon: Horizon): DateRange {
    return this.job.type === 'dailyEod' ? wantedDaily(this.job.range, coverage, horizon) : this.job.range;
  }

  #missing(wanted: DateRanges, coverage: readonly Coverage[], horizon: Horizon, turn?: Turn): DateRanges {
    if (wanted.length === 0) return wanted;
    const due = { from: ALL_TIME.from, to: this.dataset === 'actions' ? horizon.finished : horizon.last };
    return horizon.calendar.trim(missingDays(clip(wanted, due), coverage, horizon, turn));
  }

  #turnOf({ name, barsIncludeActions }: Provider): Turn {
    const better = this.job.sources.slice(0, this.job.sources.indexOf(name));
    if (this.dataset !== 'actions') return { after: better, corrects: name };
    // Actions that came with this run's bars have just been read.
    return { after: barsIncludeActions ? [...better, name] : better, corrects: undefined };
  }
}

/** Whether a source can deliver the whole market without a list of its tickers. */
export function asksWholeMarket(provider: Provider, dataset: Dataset): boolean {
  return provider.marketDay !== undefined && dataset === '1d';
}

function spansAt(provider: Provider, instrument: Instrument): readonly TickerSpan[] {
  if (provider.filesUnder === 'ticker-of-the-day') return instrument.tickers;
  return holdsSymbol(instrument) ? [{ ticker: instrument.symbol, ...ALL_TIME }] : [];
}
