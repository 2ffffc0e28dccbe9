import type { CalendarName } from '../market/calendar.js';
import { addDays, earlier, later } from '../market/dates.js';
import { holdsSymbol, type Instrument, type TickerSpan } from '../market/instrument.js';
import {
  ALL_TIME,
  clip,
  type DateRange,
  type DateRanges,
  day,
  hull,
  intersect,
  subtract,
  union,
} from '../market/ranges.js';
import type { Provider } from '../providers/provider.js';
import { loadCalendars } from '../store/closures.js';
import type { Db } from '../store/database.js';
import { instrumentsById } from '../store/instruments.js';
import { barSpans, type Coverage, type Dataset, type Ledger, MARKET, readLedger } from '../store/ledger.js';
import { quarantinedSessions } from '../store/quarantine.js';
import type { Job } from './contract.js';
import { type Horizons, horizonsOf } from './horizon.js';

/** Days to fetch for an instrument, under the ticker that a source files them by. */
export interface Target {
  readonly instrument: Instrument;
  readonly span: TickerSpan;
  readonly missing: DateRanges;
}

/** How far back a daily run retries holes. It always goes back to where coverage ends. */
const DAILY_LOOKBACK_DAYS = 30;

/** Wanted minus covered, for one dataset of a job. Every kind of run finds its work here. */
export class Survey {
  #wanted: (instrument: Instrument) => DateRanges = () => [];
  #wantedOfMarket: DateRanges = [];
  /** From first bar to last, by instrument id. Only a survey of actions needs them. */
  #barSpans = new Map<number, DateRange>();

  private constructor(
    readonly job: Job,
    readonly dataset: Dataset,
    readonly horizons: Horizons,
    readonly instruments: readonly Instrument[],
    private readonly ledger: Ledger,
  ) {}

  static async #read(
    db: Db,
    job: Job,
    dataset: Dataset,
    imagined: readonly Instrument[] = [],
  ): Promise<Survey> {
    const ids = job.scope === 'market' ? 'all' : job.scope;
    const [calendars, stored, ledger] = await Promise.all([
      loadCalendars(db),
      instrumentsById(db, ids),
      readLedger(db, dataset, job.counted, ids),
    ]);
    const instruments = ids === 'all' ? stored.filter(({ calendar }) => calendar === 'XNYS') : stored;
    return new Survey(job, dataset, horizonsOf(job, calendars), [...instruments, ...imagined], ledger);
  }

  /** Surveys a whole job. A dry run adds the instruments that it has `imagined`. */
  static async of(db: Db, job: Job, dataset: Dataset, imagined?: readonly Instrument[]): Promise<Survey> {
    const survey = await Survey.#read(db, job, dataset, imagined);
    if (dataset === 'actions') {
      survey.#barSpans = await barSpans(db, job.counted, job.scope === 'market' ? 'all' : job.scope);
      survey.#wanted = ({ id }) => survey.#wantedActions(id);
    } else if (job.scope === 'market') {
      // The market's own row in the ledger says which days are swept. That leaves the rows set aside.
      const holes = await quarantinedSessions(db, dataset, job.range);
      survey.#wanted = ({ id }) => union(holes.get(id)?.map(day) ?? []);
      survey.#wantedOfMarket = survey.#wantedBars(MARKET, 'XNYS');
    } else {
      survey.#wanted = ({ id, calendar }) => survey.#wantedBars(id, calendar);
    }
    return survey;
  }

  /** Surveys the instruments and days of one batch, which another try or another run may have covered. */
  static async ofBatch(db: Db, job: Job, dataset: Dataset, range: DateRange): Promise<Survey> {
    const survey = await Survey.#read(db, job, dataset);
    survey.#wanted = () => [range];
    survey.#wantedOfMarket = [range];
    return survey;
  }

  coverage(id: number, source: string): Coverage | undefined {
    return this.ledger.get(id)?.find((each) => each.source === source);
  }

  /** What to ask a source for, ticker by ticker. `everyone` is wanted for each instrument besides. */
  targets(provider: Provider, everyone: DateRanges = []): Target[] {
    return this.instruments.flatMap((instrument) => {
      const wanted = union(this.#wanted(instrument), everyone);
      const missing = this.#missing(instrument.id, instrument.calendar, wanted, provider);
      const { calendar } = this.horizons[instrument.calendar];
      return spansAt(provider, instrument)
        .map((span) => ({ instrument, span, missing: calendar.trim(clip(missing, span)) }))
        .filter((target) => target.missing.length > 0 && provider.carries(target.span.ticker));
    });
  }

  /** The sessions on which the whole market is still to be swept, by this source or, with none, at all. */
  marketGaps(provider?: Provider): DateRanges {
    return this.horizons.XNYS.calendar.trim(this.#missing(MARKET, 'XNYS', this.#wantedOfMarket, provider));
  }

  /** What no source has delivered. */
  gaps(): { instrument: Instrument; missing: DateRanges }[] {
    return this.instruments
      .map((instrument) => {
        const missing = this.#missing(instrument.id, instrument.calendar, this.#wanted(instrument));
        return { instrument, missing: this.horizons[instrument.calendar].calendar.trim(missing) };
      })
      .filter(({ missing }) => missing.length > 0);
  }

  /** For a dry run: changes this survey's copy of the ledger as if the source had delivered these days. */
  assume(id: number, source: string, days: DateRanges): void {
    const blank = { source, failed: [], error: null, firstBar: null, lastBar: null, attemptedAt: null };
    this.ledger.set(id, [
      ...(this.ledger.get(id) ?? []),
      { ...blank, fetched: days, settled: days, carried: true },
    ]);
  }

  /** For a dry run: goes on as if these days had bars. The market's count for every instrument. */
  assumeBars(id: number, days: DateRanges): void {
    const span = hull([...this.#spanOf(id), ...days]);
    if (span) this.#barSpans.set(id, span);
  }

  /** For a forced dry run: changes this survey's copy of the ledger as `reopen` would the real one. */
  assumeReopened(): void {
    for (const [id, rows] of this.ledger) {
      const reopened = rows.map((row) => ({ ...row, settled: subtract(row.settled, [this.job.range]) }));
      this.ledger.set(id, reopened);
    }
  }

  /** A source that has never had a bar for an instrument may simply not know it, so its silence is no cover. */
  #counted(id: number): Coverage[] {
    return this.ledger.get(id)?.filter((each) => each.carried) ?? [];
  }

  #missing(id: number, calendar: CalendarName, wanted: DateRanges, asking?: Provider): DateRanges {
    if (wanted.length === 0) return wanted;
    const { sources } = this.job;
    const { finished, last, open, settled } = this.horizons[calendar];
    const coverage = this.#counted(id);
    const due = clip(wanted, { from: ALL_TIME.from, to: this.dataset === 'actions' ? finished : last });
    // An open day is read again by the best source that has it, and the sources after that one leave it be.
    const hasHadItsTurn = ({ source }: Coverage): boolean =>
      !asking ||
      sources.slice(0, sources.indexOf(asking.name)).includes(source) ||
      (source === asking.name && this.dataset === 'actions' && asking.barsIncludeActions);
    const done = union(
      ...coverage.map((each) => each.settled),
      ...coverage.filter(hasHadItsTurn).map((each) => clip(each.fetched, open)),
    );
    // A source corrects its own early bars even where another has settled the day, as reads may prefer them.
    const own =
      this.dataset === 'actions' ? undefined : coverage.find(({ source }) => source === asking?.name);
    const early = own ? clip(subtract(own.fetched, own.settled), settled) : [];
    return union(subtract(due, done), intersect(due, early));
  }

  #wantedBars(id: number, calendar: CalendarName): DateRanges {
    const { range, type } = this.job;
    if (type === 'backfill') return [range];
    const { last } = this.horizons[calendar];
    const before = { from: ALL_TIME.from, to: last };
    const fetched = clip(union(...this.#counted(id).map((each) => each.fetched)), before);
    const settled = clip(union(...this.#counted(id).map((each) => each.settled)), before);
    const first = fetched[0]?.from ?? range.from;
    const resume = earlier(settled.at(-1)?.to ?? first, addDays(last, -DAILY_LOOKBACK_DAYS));
    return [{ from: earlier(later(first, resume), range.from), to: range.to }];
  }

  /** A series is only right if every split from its first bar to its last is known, in this job or not. */
  #wantedActions(id: number): DateRanges {
    const spanned = union(this.#spanOf(id), this.#spanOf(MARKET));
    const fetched = union(...this.#counted(id).map((each) => each.fetched));
    return union(subtract(spanned, fetched), clip(spanned, this.job.range));
  }

  #spanOf(id: number): DateRanges {
    const span = this.#barSpans.get(id);
    return span ? [span] : [];
  }
}

function spansAt(provider: Provider, instrument: Instrument): readonly TickerSpan[] {
  if (provider.filesUnder === 'ticker-of-the-day') return instrument.tickers;
  return holdsSymbol(instrument) ? [{ ticker: instrument.symbol, ...ALL_TIME }] : [];
}
