import { assetClassOf } from './books.js';
import { uuid } from './symbols.js';

/** Amounts are decimal strings, and symbols are in Alpaca's spelling. */
export interface Ticket {
  readonly symbol: string;
  readonly qty: string;
  /** Default: buy. */
  readonly side?: 'buy' | 'sell';
  readonly limitPrice?: string;
  readonly stopPrice?: string;
  readonly takeProfit?: string;
  readonly stopLoss?: string;
}

export interface WireOrder {
  readonly id: string;
  readonly symbol: string;
  readonly side: string;
  readonly qty: string;
  readonly limit_price: string | null;
  readonly stop_price: string | null;
  readonly submitted_at: string;
  status: string;
  filled_qty: string;
  filled_avg_price: string | null;
  filled_at: string | null;
  updated_at: string;
  readonly [field: string]: string | null;
}

export function isOpen({ status }: WireOrder): boolean {
  return !['filled', 'canceled', 'rejected'].includes(status);
}

export function newOrder(
  number: number,
  { symbol, qty, side = 'buy', limitPrice, stopPrice }: Ticket,
  { status, time, orderClass }: { status: string; time: string; orderClass: string },
): WireOrder {
  return {
    id: uuid('order', number),
    client_order_id: uuid('client order', number),
    symbol,
    asset_class: assetClassOf(symbol),
    side,
    type: [stopPrice && 'stop', limitPrice && 'limit'].filter(Boolean).join('_') || 'market',
    order_class: orderClass,
    time_in_force: 'gtc',
    status,
    qty,
    notional: null,
    filled_qty: '0',
    filled_avg_price: null,
    limit_price: limitPrice ?? null,
    stop_price: stopPrice ?? null,
    created_at: time,
    submitted_at: time,
    updated_at: time,
    filled_at: null,
  };
}
