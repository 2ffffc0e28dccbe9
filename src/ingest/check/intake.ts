import type { RawBar } from '../../market/bar.js';
import { earlier, type IsoDate, later } from '../../market/dates.js';
import type { Profile } from '../../market/instrument.js';
import { type DateRange, type DateRanges, day, includes } from '../../market/ranges.js';
import type { BarReply, BarSource, UnreadableRow } from '../../providers/provider.js';
import { ProviderError } from '../../providers/provider-error.js';
import type { Harvest } from './harvest.js';
import { validateBar } from './validate.js';

export interface Answer<Reply> {
  readonly range: DateRange;
  /** A position in the harvest's list of fetches. */
  readonly fetch: number;
  readonly reply: Reply | ProviderError;
}

/** What is left of a reply once its rows have been taken in. */
export interface Receipt extends Pick<BarReply, 'startsAt' | 'endsAt' | 'confirmedEmpty'> {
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
export interface Delivery {
  /** In the harvest's buffer. */
  readonly rows: number[];
  rejects: Reject[];
  /** How many replies marked it as traded over the counter. */
  otcReplies?: number;
  refusal?: string;
  profile?: Profile;
}

/** Validates the answers to one question as they arrive, so that no reply outlives its turn. */
export class Intake {
  readonly answers: Answer<Receipt>[] = [];
  readonly deliveries = new Map<string, Delivery>();
  /** Rows with no readable ticker. */
  readonly nameless: Reject[] = [];
  /** From the oldest row to the newest. */
  #span: DateRange | undefined;

  /** @param wanted The tickers to keep, if not all. */
  constructor(
    private readonly harvest: Harvest,
    private readonly wanted?: ReadonlySet<string>,
  ) {}

  take({ range, fetch, reply }: Answer<BarSource>): void {
    if (reply instanceof ProviderError) {
      this.answers.push({ range, fetch, reply });
      return;
    }
    const doubt = (row: UnreadableRow): Reject => {
      const date = row.date ?? (range.from === range.to ? range.from : undefined);
      return { ...row, date, fetch, days: date ? day(date) : range };
    };
    let latest: IsoDate | undefined;
    reply.bars.forEach((rows, ticker) => {
      const delivery = this.#deliveryOf(ticker);
      for (const raw of rows) {
        if (raw.date !== latest) {
          latest = later(latest ?? raw.date, raw.date);
          this.#widen(raw.date);
        }
        if (!delivery) continue;
        const bar = validateBar(raw);
        if (typeof bar === 'string') {
          const row = { ...raw };
          delivery.rejects.push({ ...doubt({ ticker, date: raw.date, reason: bar, row }), raw: row });
        } else delivery.rows.push(this.harvest.bars.add(bar, fetch));
      }
    });
    for (const row of reply.unreadable) {
      (row.ticker === null ? this.nameless : this.#deliveryOf(row.ticker)?.rejects)?.push(doubt(row));
    }
    for (const ticker of reply.otc ?? []) {
      this.harvest.otc.add(ticker);
      const delivery = this.deliveries.get(ticker);
      if (delivery) delivery.otcReplies = (delivery.otcReplies ?? 0) + 1;
    }
    if (reply.paddedThrough) latest = later(latest ?? reply.paddedThrough, reply.paddedThrough);
    for (const [ticker, refusal] of reply.refused ?? [])
      Object.assign(this.#deliveryOf(ticker) ?? {}, { refusal });
    for (const [ticker, profile] of reply.profiles ?? [])
      Object.assign(this.#deliveryOf(ticker) ?? {}, { profile });
    this.answers.push({
      range,
      fetch,
      reply: { latest, startsAt: reply.startsAt, endsAt: reply.endsAt, confirmedEmpty: reply.confirmedEmpty },
    });
  }

  /** Those of a delivery's rows that fall on the given days. */
  within(rows: readonly number[], days: DateRanges): readonly number[] {
    const span = this.#span;
    if (span && days.some(({ from, to }) => from <= span.from && span.to <= to)) return rows;
    return rows.filter((row) => includes(days, this.harvest.bars.date(row)));
  }

  get keepsAll(): boolean {
    return this.wanted === undefined;
  }

  /** In replies of one session each: whether every row of a ticker is marked as traded over the counter. */
  isAllOtc(ticker: string): boolean {
    const delivery = this.deliveries.get(ticker);
    return (
      delivery?.otcReplies !== undefined &&
      delivery.otcReplies >= delivery.rows.length + delivery.rejects.length
    );
  }

  /** The days on which a ticker has a row, usable or not. */
  datesOf(ticker: string): IsoDate[] {
    const { rows = [], rejects = [] } = this.deliveries.get(ticker) ?? {};
    return [...rows.map((row) => this.harvest.bars.date(row)), ...rejects.map(({ days }) => days.from)];
  }

  #widen(date: IsoDate): void {
    const { from, to } = this.#span ?? day(date);
    this.#span = { from: earlier(from, date), to: later(to, date) };
  }

  #deliveryOf(ticker: string): Delivery | undefined {
    let delivery = this.deliveries.get(ticker);
    if (!delivery && (this.wanted?.has(ticker) ?? true)) {
      delivery = { rows: [], rejects: [] };
      this.deliveries.set(ticker, delivery);
    }
    return delivery;
  }
}
