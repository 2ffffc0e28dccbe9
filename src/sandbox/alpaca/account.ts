import Big from 'big.js';
import { type IsoDate, localDate, NEW_YORK } from '../../market/dates.js';
import type { Market } from '../market/market.js';
import { Books, worth } from './books.js';
import { isOpen, newOrder, type Ticket, type WireOrder } from './orders.js';
import { uuid } from './symbols.js';

interface WireActivity {
  readonly id: string;
  readonly activity_type: string;
  readonly [field: string]: string | undefined;
}

/** Anything but a fill. With a `date` in the past, it is posted late. */
interface Posting {
  readonly type: string;
  readonly amount?: string;
  readonly date?: IsoDate;
  readonly symbol?: string;
  /** A change of position. */
  readonly qty?: string;
}

const OPENING: Posting = { type: 'CSD', amount: '100000', date: '2016-01-04' };

/** A brokerage account that tests trade in by hand. Nothing fills by itself, and the API only reads it. */
export class SandboxAccount {
  /** In order of submission, legs included. */
  readonly orders: WireOrder[] = [];
  /** Fills and all else, in order of posting. */
  readonly activities: WireActivity[] = [];
  /** Laid over the reply for the account: `{ trading_blocked: true }`, or `{ equity: undefined }`. */
  readonly overrides: Record<string, unknown> = {};
  readonly books: Books;
  readonly #listeners = new Set<(wireUpdate: object) => void>();
  readonly #byId = new Map<string, WireOrder>();
  readonly #legs = new Map<string, WireOrder[]>();
  readonly #parents = new Map<string, WireOrder>();
  #now: () => number;

  constructor(market: Market, now: () => number) {
    this.books = new Books(market);
    this.#now = now;
    this.at(`${OPENING.date}T15:00:00Z`, () => this.post(OPENING));
  }

  /** Hears the `data` of each `trade_updates` frame. Returns a function that stops it. */
  onUpdate(listener: (wireUpdate: object) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** Acts with the clock stopped at another time. */
  at<Result>(time: string, act: () => Result): Result {
    const now = this.#now;
    this.#now = () => Date.parse(time);
    try {
      return act();
    } finally {
      this.#now = now;
    }
  }

  /** Returns the order's id. `takeProfit` and `stopLoss` make it a bracket, whose legs wait for it to fill. */
  place(ticket: Ticket): string {
    const { symbol, qty, side = 'buy', takeProfit, stopLoss } = ticket;
    const time = this.#time();
    const exit = { symbol, qty, side: side === 'buy' ? 'sell' : 'buy' } as const;
    const exits = [
      ...(takeProfit ? [{ ...exit, limitPrice: takeProfit }] : []),
      ...(stopLoss ? [{ ...exit, stopPrice: stopLoss }] : []),
    ];
    const orderClass = ['', 'oto', 'bracket'][exits.length] ?? '';
    const add = (each: Ticket, status: string): WireOrder => {
      const order = newOrder(this.orders.length, each, { status, time, orderClass });
      this.orders.push(order);
      this.#byId.set(order.id, order);
      return order;
    };
    const order = add(ticket, 'new');
    const legs = exits.map((each) => add(each, 'held'));
    this.#legs.set(order.id, legs);
    for (const leg of legs) this.#parents.set(leg.id, order);
    this.#announce('new', order);
    return order.id;
  }

  /** By default all that is left, at the order's own price or else the market's. */
  fill(id: string, terms: { qty?: string; price?: string } = {}): void {
    const order = this.#open(id);
    const { symbol, side } = order;
    const left = new Big(order.qty).minus(order.filled_qty);
    const qty = new Big(terms.qty ?? left);
    if (qty.lte(0) || qty.gt(left)) throw new RangeError(`Order ${id} has ${left} left to fill, not ${qty}`);
    const price = new Big(
      terms.price ?? order.limit_price ?? order.stop_price ?? this.books.price(symbol, this.#now()),
    );
    const [time, filled, isDone] = [this.#time(), qty.plus(order.filled_qty), qty.eq(left)];
    const spent = new Big(order.filled_avg_price ?? 0).times(order.filled_qty).plus(qty.times(price));
    order.filled_qty = filled.toFixed();
    order.filled_avg_price = spent.div(filled).round(6).toFixed();
    order.filled_at = isDone ? time : null;

    const signed = side === 'buy' ? qty : qty.neg();
    const cash = worth(symbol, signed, price).neg();
    this.books.entries.push({ date: this.#today(), cash, symbol, qty: signed, price });
    const event = isDone ? 'fill' : 'partial_fill';
    const execution = { price: price.toFixed(), qty: qty.toFixed() };
    const executionId = this.#list('FILL', time, {
      ...execution,
      type: event,
      transaction_time: time,
      order_id: id,
      symbol,
      side,
      cum_qty: order.filled_qty,
      leaves_qty: left.minus(qty).toFixed(),
    });
    this.#move(order, isDone ? 'filled' : 'partially_filled', event, {
      ...execution,
      execution_id: executionId,
      position_qty: this.books.qty(symbol).toFixed(),
    });
    if (!isDone) return;
    for (const leg of this.legsOf(id).filter(isOpen)) this.#move(leg, 'new');
    for (const other of this.legsOf(this.parentOf(id)?.id ?? '').filter(isOpen))
      this.#move(other, 'canceled');
  }

  cancel(id: string): void {
    this.#end(id, 'canceled');
  }

  reject(id: string): void {
    this.#end(id, 'rejected');
  }

  /** A negative amount is a withdrawal. */
  deposit(amount: string, date?: IsoDate): void {
    this.post({ type: amount.startsWith('-') ? 'CSW' : 'CSD', amount, date });
  }

  post({ type, amount = '0', date = this.#today(), symbol, qty }: Posting): void {
    this.books.entries.push({ date, cash: new Big(amount), symbol, qty: qty ? new Big(qty) : undefined });
    const fields = { date, created_at: this.#time(), net_amount: amount, symbol, qty, status: 'executed' };
    this.#list(type, `${date}T00:00:00.000Z`, fields);
  }

  /** Values a symbol at this price from now on. */
  mark(symbol: string, price: string): void {
    this.books.marks.set(symbol, new Big(price));
  }

  /** Changes a position and leaves no activity to explain it. */
  tamper(symbol: string, qty: string): void {
    this.books.entries.push({ date: this.#today(), cash: new Big(0), symbol, qty: new Big(qty) });
  }

  order(id: string): WireOrder | undefined {
    return this.#byId.get(id);
  }

  legsOf(id: string): WireOrder[] {
    return this.#legs.get(id) ?? [];
  }

  parentOf(id: string): WireOrder | undefined {
    return this.#parents.get(id);
  }

  nested(order: WireOrder): object {
    const legs = this.legsOf(order.id).map((leg) => ({ ...leg, legs: null }));
    return { ...order, legs: legs.length > 0 ? legs : null };
  }

  #open(id: string): WireOrder {
    const order = this.order(id);
    if (!order || !isOpen(order)) throw new RangeError(`There is no open order ${id}`);
    return order;
  }

  #end(id: string, status: string): void {
    this.#move(this.#open(id), status);
    for (const leg of this.legsOf(id).filter(isOpen)) this.#move(leg, 'canceled');
  }

  #move(order: WireOrder, status: string, event = status, details: object = {}): void {
    Object.assign(order, { status, updated_at: this.#time() });
    this.#announce(event, order, details);
  }

  #announce(event: string, order: WireOrder, details: object = {}): void {
    const update = { event, timestamp: order.updated_at, ...details, order: this.nested(order) };
    for (const listener of this.#listeners) listener(update);
  }

  /** An id starts with the time that the activity is filed under. Returns the rest of it. */
  #list(type: string, filedAt: string, fields: Record<string, string | undefined>): string {
    const suffix = uuid('activity', this.activities.length);
    this.activities.push({ ...fields, id: `${filedAt.replace(/\D/g, '')}::${suffix}`, activity_type: type });
    return suffix;
  }

  #time(): string {
    return new Date(this.#now()).toISOString();
  }

  #today(): IsoDate {
    return localDate(this.#now(), NEW_YORK);
  }
}
