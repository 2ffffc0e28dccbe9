import { setImmediate } from 'node:timers/promises';
import { present } from '../base/errors.js';
import { FetchedBatch } from '../ingest/check/fetched-batch.js';
import { isValidRow } from '../ingest/check/validate.js';
import type { IngestContext } from '../ingest/context.js';
import { load } from '../ingest/load/load.js';
import type { Horizons } from '../ingest/plan/horizon.js';
import { type BarBuffer, tradesOrNaN, vwapOrNaN } from '../market/bar-buffer.js';
import { type Bars, barAt, dateAt } from '../market/bar-columns.js';
import type { CorporateAction } from '../market/corporate-action.js';
import { dateOfDay, dayNumber, type IsoDate, MINUTE_MS } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { type DateRange, day, subtract, union } from '../market/ranges.js';
import { isSplit } from './basis.js';
import { type FileSeries, MAX_PAUSE_DAYS } from './file-scan.js';
import type { Owners } from './owners.js';
import { faultAt, type RawRows } from './raw-rows.js';
import type { Unreadable } from './read-rows.js';
import type { Reading } from './reading.js';
import { dayOf } from './stamps.js';
import { addCounts, NO_COUNTS } from './summary.js';

export type ImportContext = Pick<IngestContext, 'database' | 'cache' | 'now' | 'log'> & {
  readonly simulated: boolean;
};

/** A batch ends with a symbol once it has this many rows, and within one at twice as many. */
const BATCH_ROWS = 200_000;
/** A row for the quarantine takes the memory of so many bars. */
const REJECT_WEIGHT = 4;
/** A batch has one fetch, which is the file. */
const FETCH = 0;

interface Destination {
  readonly runId: string;
  readonly source: string;
  readonly owners: Owners;
  readonly horizons: Horizons;
}

/** What a batch holds of one instrument. */
interface InstrumentRows {
  readonly rows: number[];
  /** In days since 1970. */
  readonly covered: { from: number; to: number }[];
  readonly failed: DateRange[];
  /** By kind and day, so that a repeated row does not pay twice. */
  readonly actions: Map<string, CorporateAction>;
}

/** Days of a symbol that have one owner, in days since 1970. */
interface OwnedDays {
  readonly owner: Instrument;
  readonly from: number;
  readonly to: number;
  /** The last day whose daily bar has ended. */
  readonly finished: number;
}

/** How far the storing of one symbol has come. */
interface Progress {
  readonly series: FileSeries;
  /** The present holder of its ticker. */
  readonly latest: Instrument | undefined;
  /** Of the last row that was taken. */
  day: number;
  owner: Instrument | undefined;
}

/** Validates a file's rows and loads them, a batch at a time. */
export class BarStorer {
  counts = NO_COUNTS;
  /** Bars whose day or minute has not ended. */
  unfinished = 0;
  /** The first row that went to quarantine, and why. */
  firstReject: string | undefined;
  /** Instruments that got bars under a ticker that is now another's. */
  readonly formerHolders = new Set<Instrument>();
  #batch: FetchedBatch;
  #byInstrument = new Map<Instrument, InstrumentRows>();
  #rows = 0;
  /** The batch before, which Postgres writes while this one fills. */
  #loading: Promise<BarBuffer> | undefined;

  constructor(
    private readonly context: ImportContext,
    private readonly reading: Reading,
    private readonly destination: Destination,
    private readonly signal: AbortSignal,
  ) {
    this.#batch = this.#newBatch();
  }

  async store(): Promise<void> {
    const { scan, spool, unreadable } = this.reading;
    const broken = new Map(spool.tickers.map((key): [string | undefined, Unreadable[]] => [key, []]));
    for (const row of unreadable) {
      const others = broken.get(row.ticker);
      if (others) others.push(row);
      else this.#reject(null, undefined, row.line, row.reason, row.cells);
    }
    try {
      for (const series of scan.allSeries) {
        await this.#storeSeries(series, broken.get(series.key) ?? []);
        if (this.#holds(BATCH_ROWS)) await this.#flush();
      }
      await this.#flush();
    } finally {
      await this.#loading;
    }
  }

  async #storeSeries(series: FileSeries, broken: readonly Unreadable[]): Promise<void> {
    const { spool, clock } = this.reading;
    const { owners } = this.destination;
    const latest = owners.present(series);
    const progress: Progress = { series, latest, day: Number.NaN, owner: undefined };
    for (const raw of spool.rowsOf(series.key)) {
      const bars = clock.place(raw, latest?.calendar === 'XNYS', series.hasVolume);
      for (let row = 0; row < bars.length; ) {
        if (bars.day[row] !== progress.day && this.#holds(2 * BATCH_ROWS)) await this.#flush();
        row = this.#takeRun(raw, bars, row, progress);
      }
      // Lets the batch before go on to its next statement.
      await setImmediate();
    }
    for (const { stamp, line, reason, cells } of broken) {
      const date = stamp && dayOf(stamp.time + (stamp.offset || 0));
      this.#reject((date ? owners.ofDay(series, date) : latest) ?? null, date, line, reason, cells);
    }
  }

  #holds(rows: number): boolean {
    return this.#rows + REJECT_WEIGHT * this.#batch.rejected.length >= rows;
  }

  #ownedDaysFrom(series: FileSeries, from: number): OwnedDays {
    const { owners, horizons } = this.destination;
    const date = dateOfDay(from);
    const owner = owners.ofDay(series, date);
    // Without a calendar, a day is over once it is in UTC.
    const finished = dayNumber(horizons[owner.calendar].finished) - (owner.calendar === 'XNYS' ? 0 : 1);
    return { owner, from, to: dayNumber(owners.sameUntil(series, date)), finished };
  }

  /** Takes the rows from `start` on while they have one owner and the batch has room. Returns the next. */
  #takeRun(raw: RawRows, bars: Bars, start: number, last: Progress): number {
    const { owner, from, to, finished } = this.#ownedDaysFrom(last.series, bars.day[start] as number);
    const lastStart = this.context.now() - MINUTE_MS;
    let own: InstrumentRows | undefined;
    /** The first of the usable rows that are not in the batch yet. */
    let first = start;
    let row = start;
    for (; row < bars.length; row++) {
      const day = bars.day[row] as number;
      if (day < from || day > to || (row > start && day !== last.day && this.#holds(2 * BATCH_ROWS))) break;
      if (bars.isIntraday ? (bars.time[row] as number) > lastStart : day > finished) {
        this.unfinished++;
        this.#keep(owner, bars, first, row);
        first = row + 1;
        continue;
      }
      if (!own && owner !== last.latest) this.formerHolders.add(owner);
      own ??= this.#rowsOf(owner);
      if (day !== last.day) {
        const follows = last.owner === owner && day - last.day <= MAX_PAUSE_DAYS;
        cover(own, follows ? last.day + 1 : day, day);
        last.day = day;
        last.owner = owner;
      }
      this.#rows++;
      if (!isValidRow(bars, row)) {
        this.#rejectBar(owner, raw, bars, row);
        this.#keep(owner, bars, first, row);
        first = row + 1;
      }
      if (this.reading.keepsActions) takeActions(own, raw, bars, row);
    }
    this.#keep(owner, bars, first, row);
    return row;
  }

  #keep(owner: Instrument, from: Bars, start: number, end: number): void {
    if (start === end) return;
    const { bars } = this.#batch;
    const { rows } = this.#rowsOf(owner);
    const first = bars.addSpan(from, { start, end });
    const { vwap, trades, length } = bars;
    for (let row = first; row < length; row++) {
      vwap[row] = vwapOrNaN(vwap[row]);
      trades[row] = tradesOrNaN(trades[row]);
      rows.push(row);
    }
  }

  #rejectBar(owner: Instrument, raw: RawRows, bars: Bars, row: number): void {
    const bar = barAt(bars, row);
    const values = { ...bar, volume: raw.volume[row] };
    this.#reject(owner, bar.date, raw.line[row] as number, present(faultAt(bars, row)), values);
  }

  #reject(
    owner: Instrument | null,
    date: IsoDate | undefined,
    line: number,
    fault: string,
    row: unknown,
  ): void {
    const reason = `${this.reading.sheet.unit} ${line}: ${fault}`;
    this.firstReject ??= reason;
    this.#batch.reject(FETCH, owner, { ticker: owner?.symbol ?? null, date, reason, row });
    if (owner && date) this.#rowsOf(owner).failed.push(day(date));
  }

  #rowsOf(owner: Instrument): InstrumentRows {
    let own = this.#byInstrument.get(owner);
    if (!own) {
      own = { rows: [], covered: [], failed: [], actions: new Map() };
      this.#byInstrument.set(owner, own);
    }
    return own;
  }

  #newBatch(): FetchedBatch {
    const batch = new FetchedBatch(
      this.destination.source,
      this.reading.clock.timeframe,
      this.destination.horizons,
    );
    batch.fetches.push({ request: this.reading.file.label, httpRequests: 0 });
    return batch;
  }

  #enter(owner: Instrument, { rows, covered, failed, actions }: InstrumentRows): void {
    const batch = this.#batch;
    const dates = covered.map(({ from, to }) => ({ from: dateOfDay(from), to: dateOfDay(to) }));
    const days = subtract(union(dates), union(failed));
    batch.of(owner).keep(rows);
    batch.markCovered(owner, days);
    batch.fail(owner, failed, 'had an unusable row, which is in quarantine');
    if (!this.reading.keepsActions) return;
    const { split, dividend } = this.reading.dialect.layout.groups[0]?.at ?? {};
    const exhaustive = {
      split: split === undefined ? [] : days,
      dividend: dividend === undefined ? [] : days,
    };
    batch.of(owner, 'actions').markCovered(split === undefined ? [] : exhaustive.dividend);
    batch.actions.set(owner.id, {
      instrumentId: owner.id,
      fetch: FETCH,
      actions: [...actions.values()],
      exhaustive,
    });
  }

  async #flush(): Promise<void> {
    this.signal.throwIfAborted();
    if (this.#byInstrument.size + this.#batch.rejected.length === 0) return;
    for (const [owner, own] of this.#byInstrument) this.#enter(owner, own);
    const spare = await this.#loading;
    this.#loading = this.#load(this.#batch);
    // Its failure is thrown where it is awaited.
    this.#loading.catch(() => undefined);
    this.#batch = this.#newBatch();
    if (spare) this.#batch.bars.takeMemory(spare);
    this.#byInstrument = new Map();
    this.#rows = 0;
  }

  /** Gives back the batch's buffer, as new memory costs more than the bars in it. */
  async #load(batch: FetchedBatch): Promise<BarBuffer> {
    const counts = await load(this.context, { id: this.destination.runId }, batch);
    this.counts = addCounts(this.counts, counts);
    return batch.bars;
  }
}

function cover({ covered }: InstrumentRows, from: number, to: number): void {
  const last = covered[covered.length - 1];
  if (last && last.to + 1 === from) last.to = to;
  else covered.push({ from, to });
}

function takeActions({ actions }: InstrumentRows, raw: RawRows, bars: Bars, row: number): void {
  const split = raw.split[row] as number;
  const dividend = raw.dividend[row] as number;
  if (!isSplit(split) && !(dividend > 0)) return;
  const exDate = dateAt(bars, row);
  if (isSplit(split)) actions.set(`split ${exDate}`, { kind: 'split', exDate, value: split, currency: null });
  if (dividend > 0)
    actions.set(`dividend ${exDate}`, { kind: 'dividend', exDate, value: dividend, currency: null });
}
