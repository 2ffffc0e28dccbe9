import type { RawBar } from '../../market/bar.js';
import { earlier, type IsoDate, later } from '../../market/dates.js';
import type { Profile } from '../../market/instrument.js';
import { type DateRange, type DateRanges, day, includes } from '../../market/ranges.js';
import type { BarReply, UnreadableRow } from '../../providers/provider.js';
import { ProviderError } from '../../providers/provider-error.js';
import type { TickerColumns } from '../../providers/ticker-columns.js';
import type { FetchedBatch } from './fetched-batch.js';
import { isValidRow, validateBar } from './validate.js';

export interface Answer<Reply> {
  readonly range: DateRange;
  /** A position in the batch's list of fetches. */
  readonly fetch: number;
  readonly reply: Reply | ProviderError;
}

/** What is left of a reply once its rows have been taken in. */
export interface ReplyExtent extends Pick<BarReply, 'startsAt' | 'endsAt' | 'confirmedEmpty'> {
  /** The date of its newest row, wanted or not. */
  readonly latest: IsoDate | undefined;
}

export interface Reject extends UnreadableRow {
  readonly fetch: number;
  /** The days that it casts doubt on. */
  readonly days: DateRange;
  /** Set if it could be placed in time, and only its values are at fault. */
  readonly raw?: RawBar;
}

/** What came for one ticker. */
export interface TickerRows {
  /** In the batch's buffer. */
  readonly rows: number[];
  rejects: Reject[];
  /** How many replies marked it as traded over the counter. */
  otcReplies?: number;
  refusal?: string;
  profile?: Profile;
}

/** Validates the answers to one question as they arrive, so that no reply outlives its turn. */
export class ValidatedReplies {
  readonly answers: Answer<ReplyExtent>[] = [];
  readonly byTicker = new Map<string, TickerRows>();
  /** Rows with no readable ticker. */
  readonly nameless: Reject[] = [];
  /** From the oldest row to the newest. */
  #span: DateRange | undefined;

  /** @param wanted The tickers to keep, if not all. */
  constructor(
    private readonly batch: FetchedBatch,
    readonly wanted?: Pick<ReadonlySet<string>, 'has'>,
  ) {}

  take({ range, fetch, reply }: Answer<BarReply>): void {
    if (reply instanceof ProviderError) {
      this.answers.push({ range, fetch, reply });
      return;
    }
    const doubt = (row: UnreadableRow): Reject => {
      const date = row.date ?? (range.from === range.to ? range.from : undefined);
      return { ...row, date, fetch, days: date ? day(date) : range };
    };
    let latest: IsoDate | undefined;
    const see = (date: IsoDate): void => {
      if (date === latest) return;
      latest = later(latest ?? date, date);
      this.#widen(date);
    };
    const check = (received: TickerRows, ticker: string, raw: RawBar): void => {
      const bar = validateBar(raw);
      if (typeof bar === 'string') {
        // Quarantine knows a row by its content, which must not change with the extras that come along.
        const { vwap: _, trades: __, ...row } = raw;
        received.rejects.push({ ...doubt({ ticker, date: raw.date, reason: bar, row }), raw });
      } else received.rows.push(this.batch.bars.add(bar, fetch));
    };
    for (const part of reply.columns ?? []) this.#takeColumns(part, fetch, see, check);
    for (const [ticker, rows] of reply.bars) {
      const received = this.#rowsOf(ticker);
      for (const raw of rows) {
        see(raw.date);
        if (received) check(received, ticker, raw);
      }
    }
    for (const row of reply.unreadable) {
      (row.ticker === null ? this.nameless : this.#rowsOf(row.ticker)?.rejects)?.push(doubt(row));
    }
    for (const ticker of reply.otc ?? []) {
      this.batch.otc.add(ticker);
      const received = this.byTicker.get(ticker);
      if (received) received.otcReplies = (received.otcReplies ?? 0) + 1;
    }
    if (reply.paddedThrough) latest = later(latest ?? reply.paddedThrough, reply.paddedThrough);
    for (const [ticker, refusal] of reply.refused ?? [])
      Object.assign(this.#rowsOf(ticker) ?? {}, { refusal });
    for (const [ticker, profile] of reply.profiles ?? [])
      Object.assign(this.#rowsOf(ticker) ?? {}, { profile });
    this.answers.push({
      range,
      fetch,
      reply: { latest, startsAt: reply.startsAt, endsAt: reply.endsAt, confirmedEmpty: reply.confirmedEmpty },
    });
  }

  /** @param check Takes the few rows that are not valid, to say why. */
  #takeColumns(
    part: TickerColumns,
    fetch: number,
    see: (date: IsoDate) => void,
    check: (received: TickerRows, ticker: string, raw: RawBar) => void,
  ): void {
    const { bars, tickers, starts } = part;
    const { bars: own } = this.batch;
    const span = { start: starts[0] ?? bars.length, end: bars.length };
    const offset = bars === own ? 0 : own.addSpan(bars, span) - span.start;
    own.origin.fill(fetch, offset + span.start, offset + span.end);
    for (let run = 0, seen = Number.NaN; run < tickers.length; run++) {
      const ticker = tickers[run] ?? '';
      const received = this.#rowsOf(ticker);
      for (let row = starts[run] ?? 0, end = part.endOf(run); row < end; row++) {
        if (bars.day[row] !== seen) see(bars.date(row));
        seen = bars.day[row] ?? 0;
        if (!received) continue;
        if (isValidRow(bars, row)) received.rows.push(offset + row);
        else check(received, ticker, part.rowAt(row));
      }
    }
  }

  /** Those of a ticker's rows that fall on the given days. */
  within(rows: readonly number[], days: DateRanges): readonly number[] {
    const span = this.#span;
    if (span && days.some(({ from, to }) => from <= span.from && span.to <= to)) return rows;
    return rows.filter((row) => includes(days, this.batch.bars.date(row)));
  }

  get keepsAll(): boolean {
    return this.wanted === undefined;
  }

  /** In replies of one session each: whether every row of a ticker is marked as traded over the counter. */
  isAllOtc(ticker: string): boolean {
    const received = this.byTicker.get(ticker);
    return (
      received?.otcReplies !== undefined &&
      received.otcReplies >= received.rows.length + received.rejects.length
    );
  }

  /** The days on which a ticker has a row, usable or not. */
  datesOf(ticker: string): IsoDate[] {
    const { rows = [], rejects = [] } = this.byTicker.get(ticker) ?? {};
    const { bars } = this.batch;
    const changes = rows.filter((row, position) => bars.day[row] !== bars.day[rows[position - 1] ?? -1]);
    return [...changes.map((row) => bars.date(row)), ...rejects.map(({ days }) => days.from)];
  }

  #widen(date: IsoDate): void {
    const { from, to } = this.#span ?? day(date);
    this.#span = { from: earlier(from, date), to: later(to, date) };
  }

  #rowsOf(ticker: string): TickerRows | undefined {
    let received = this.byTicker.get(ticker);
    if (!received && (this.wanted?.has(ticker) ?? true)) {
      received = { rows: [], rejects: [] };
      this.byTicker.set(ticker, received);
    }
    return received;
  }
}
