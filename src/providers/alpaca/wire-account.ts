import { z } from 'zod';
import type { Balances, Position } from '../../market/account.js';
import { date, decimal, maybe, symbol, text } from './wire-fields.js';

const RESTRICTIONS = [
  'account_blocked',
  'trading_blocked',
  'transfers_blocked',
  'trade_suspended_by_user',
] as const;

const amount = maybe(decimal);

export const wireBalances = z
  .looseObject({
    id: text,
    status: maybe(text),
    currency: maybe(text),
    equity: amount,
    last_equity: amount,
    balance_asof: maybe(date),
    cash: amount,
    buying_power: amount,
    long_market_value: amount,
    short_market_value: amount,
    initial_margin: amount,
    maintenance_margin: amount,
  })
  .transform(
    (row): Balances => ({
      account: row.id,
      status: row.status,
      restrictions: RESTRICTIONS.filter((name) => row[name] === true),
      unstated: RESTRICTIONS.filter((name) => typeof row[name] !== 'boolean'),
      currency: row.currency,
      equity: row.equity,
      lastEquity: row.last_equity,
      lastClose: row.balance_asof,
      cash: row.cash,
      buyingPower: row.buying_power,
      longMarketValue: row.long_market_value,
      shortMarketValue: row.short_market_value,
      initialMargin: row.initial_margin,
      maintenanceMargin: row.maintenance_margin,
    }),
  );

const wirePosition = z
  .object({
    symbol,
    asset_class: maybe(text),
    side: maybe(text),
    qty: decimal,
    avg_entry_price: amount,
    cost_basis: amount,
    current_price: amount,
    market_value: amount,
    unrealized_pl: amount,
  })
  .transform(
    (row): Position => ({
      symbol: row.symbol,
      assetClass: row.asset_class,
      qty: row.side === 'short' ? row.qty.replace(/^-?/, '-') : row.qty,
      avgEntryPrice: row.avg_entry_price,
      costBasis: row.cost_basis,
      currentPrice: row.current_price,
      marketValue: row.market_value,
      unrealizedPl: row.unrealized_pl,
    }),
  );

/** One unreadable position fails them all: a portfolio with one left out would pass for the whole. */
export const wirePositions = z.array(wirePosition);
