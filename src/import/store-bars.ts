import { FetchedBatch } from '../ingest/check/fetched-batch.js';
import type { IngestContext } from '../ingest/context.js';
import { load } from '../ingest/load/load.js';
import type { Horizons } from '../ingest/plan/horizon.js';
import type { CorporateAction } from '../market/corporate-action.js';
import { addDays, daysBetween, type IsoDate, MINUTE_MS } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { type DateRange, day, subtract, union } from '../market/ranges.js';
import { isSplit } from './basis.js';
import type { Place } from './clock.js';
import { barOf, MAX_PAUSE_DAYS, type Track } from './file-scan.js';
import type { Owners } from './owners.js';
import type { Unreadable } from './read-rows.js';
import type { Reading } from './reading.js';
import type { Quote } from './spool.js';
import { dayOf } from './stamps.js';
import { addCounts, NO_COUNTS } from './summary.js';

export type ImportContext = Pick<IngestContext, 'database' | 'cache' | 'now' | 'log'> & {
  readonly simulated: boolean;
};

/** A batch ends with a symbol once it has this many rows, and within one at twice as many. */
const BATCH_ROWS = 50_000;
/** A batch has one fetch, which is the file. */
const FETCH = 0;

interface Destination {
  readonly runId: string;
  readonly source: string;
  readonly owners: Owners;
  readonly horizons: Horizons;
}

/** What a batch holds of one instrument. */
interface Share {
  readonly rows: number[];
  readonly covered: { from: IsoDate; to: IsoDate }[];
  readonly failed: DateRange[];
  /** By kind and day, so that a repeated row does not pay twice. */
  readonly actions: Map<string, CorporateAction>;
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
  #shares = new Map<Instrument, Share>();
  #rows = 0;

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
    for (const track of scan.tracks) {
      await this.#storeTrack(track, broken.get(track.key) ?? []);
      if (this.#rows >= BATCH_ROWS) await this.#flush();
    }
    await this.#flush();
  }

  async #storeTrack(track: Track, broken: readonly Unreadable[]): Promise<void> {
    const { spool, clock } = this.reading;
    const { owners } = this.destination;
    const latest = owners.present(track);
    let last: { date: IsoDate; owner: Instrument } | undefined;
    for (const quote of spool.quotes(track.key)) {
      const place = clock.place(quote, latest?.calendar === 'XNYS');
      const { date } = place;
      const owner = last?.date === date ? last.owner : owners.ofDay(track, date);
      if (!this.#isFinished(place, owner)) {
        this.unfinished++;
        continue;
      }
      if (last?.date !== date) {
        if (this.#rows >= 2 * BATCH_ROWS) await this.#flush();
        if (owner !== latest) this.formerHolders.add(owner);
        const follows = last?.owner === owner && daysBetween(last.date, date) <= MAX_PAUSE_DAYS;
        this.#cover(owner, { from: last && follows ? addDays(last.date, 1) : date, to: date });
        last = { date, owner };
      }
      this.#take(quote, place, owner, track);
    }
    for (const { stamp, line, reason, cells } of broken) {
      const date = stamp && dayOf(stamp.time + (stamp.offset || 0));
      this.#reject((date ? owners.ofDay(track, date) : latest) ?? null, date, line, reason, cells);
    }
  }

  /** Without a calendar, a day is over once it is in UTC. */
  #isFinished({ date, time }: Place, { calendar }: Instrument): boolean {
    if (time !== null) return time + MINUTE_MS <= this.context.now();
    const { finished } = this.destination.horizons[calendar];
    return calendar === 'XNYS' ? date <= finished : date < finished;
  }

  #take(quote: Quote, place: Place, owner: Instrument, { hasVolume }: Track): void {
    const { open, high, low, close, volume, dividend, split, line } = quote;
    const { rows, actions } = this.#shareOf(owner);
    const bar = barOf(quote, place, hasVolume);
    this.#rows++;
    if (typeof bar === 'string')
      this.#reject(owner, place.date, line, bar, { ...place, open, high, low, close, volume });
    else rows.push(this.#batch.bars.add(bar, FETCH));
    if (!this.reading.keepsActions) return;
    const exDate = place.date;
    if (isSplit(split))
      actions.set(`split ${exDate}`, { kind: 'split', exDate, value: split, currency: null });
    if (dividend > 0)
      actions.set(`dividend ${exDate}`, { kind: 'dividend', exDate, value: dividend, currency: null });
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
    if (owner && date) this.#shareOf(owner).failed.push(day(date));
  }

  #cover(owner: Instrument, days: DateRange): void {
    const { covered } = this.#shareOf(owner);
    const last = covered.at(-1);
    if (last && addDays(last.to, 1) === days.from) last.to = days.to;
    else covered.push({ ...days });
  }

  #shareOf(owner: Instrument): Share {
    let share = this.#shares.get(owner);
    if (!share) {
      share = { rows: [], covered: [], failed: [], actions: new Map() };
      this.#shares.set(owner, share);
    }
    return share;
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

  #enter(owner: Instrument, { rows, covered, failed, actions }: Share): void {
    const batch = this.#batch;
    const days = subtract(union(covered), union(failed));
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
    if (this.#shares.size + this.#batch.rejected.length === 0) return;
    for (const [owner, share] of this.#shares) this.#enter(owner, share);
    this.counts = addCounts(
      this.counts,
      await load(this.context, { id: this.destination.runId }, this.#batch),
    );
    this.#batch = this.#newBatch();
    this.#shares = new Map();
    this.#rows = 0;
  }
}
