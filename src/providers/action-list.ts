import { z } from 'zod';
import type { ActionKind, CorporateAction } from '../market/corporate-action.js';
import { type IsoDate, isIsoDate } from '../market/dates.js';
import type { DateRange } from '../market/ranges.js';
import { describeIssue } from './guard/reasons.js';
import type { ActionReply, UnreadableRow } from './provider.js';
import { append, fieldsOf, textOf } from './rows.js';

export const positive = z.number().positive();

/** How to read one kind of row. Its `id` and `currency`, if any, go by those names. */
export interface ActionFormat {
  readonly kind: ActionKind;
  readonly dateField: string;
  /** Turns the row into the action's value. */
  readonly value: z.ZodType<number>;
}

/** Gathers a provider's splits and dividends: validated, once each, and only those that were asked for. */
export class ActionList {
  readonly #actions = new Map<string, CorporateAction[]>();
  readonly #unreadable: UnreadableRow[] = [];
  readonly #seen = new Set<string>();
  readonly #wanted: ReadonlySet<string> | undefined;
  readonly #today: IsoDate;
  readonly windows: Readonly<Record<ActionKind, DateRange>>;

  constructor(tickers: readonly string[] | 'market', windows: Record<ActionKind, DateRange>, today: IsoDate) {
    this.#wanted = tickers === 'market' ? undefined : new Set(tickers);
    this.#today = today;
    this.windows = windows;
  }

  add({ kind, dateField, value }: ActionFormat, ticker: string | null, row: unknown): void {
    const fields = fieldsOf(row);
    const text = textOf(fields[dateField]);
    const date = text !== null && isIsoDate(text) ? text : undefined;
    const { from, to } = this.windows[kind];
    if (ticker !== null && this.#wanted?.has(ticker) === false) return;
    if (date && (date < from || date > to || date > this.#today)) return;

    const read = value.safeParse(row);
    const parsed = read.success ? positive.safeParse(read.data) : read;
    if (ticker === null || !date || !parsed.success) {
      const missing = `no readable ${ticker === null ? 'ticker' : dateField}`;
      this.reject({ ticker, kind, date, reason: parsed.error ? describeIssue(parsed.error) : missing, row });
    } else if (this.#isNew(`${kind} ${ticker}`, fields.id)) {
      const currency = kind === 'dividend' ? textOf(fields.currency) : null;
      append(this.#actions, ticker, { kind, exDate: date, value: parsed.data, currency });
    }
  }

  reject(row: UnreadableRow): void {
    this.#unreadable.push(row);
  }

  reply(): ActionReply {
    return { actions: this.#actions, windows: this.windows, unreadable: this.#unreadable };
  }

  #isNew(scope: string, id: unknown): boolean {
    if (!id) return true;
    const key = `${scope} ${id}`;
    if (this.#seen.has(key)) return false;
    this.#seen.add(key);
    return true;
  }
}
