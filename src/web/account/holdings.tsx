import type { VNode } from 'preact';
import { change, money, price, quantity, utc } from '../format.js';
import type { Account, Orders } from '../replies.js';
import { symbolLink } from '../route.js';
import { Badge } from '../ui/badge.js';
import { Card } from '../ui/card.js';
import { Loaded } from '../ui/states.js';
import { type Column, Table } from '../ui/table.js';
import { useApi } from '../use-api.js';

const ORDERS_SHOWN = 50;

export function Result({ amount }: { amount: string | null }): VNode {
  const tone = Number(amount) > 0 ? 'good' : Number(amount) < 0 ? 'bad' : 'quiet';
  return <span class={`toned ${tone}`}>{change(amount)}</span>;
}

const POSITIONS: Column<Account['positions'][number]>[] = [
  [
    'Symbol',
    ({ symbol, assetClass }) =>
      assetClass === 'us_equity' ? <a href={symbolLink(symbol)}>{symbol}</a> : symbol,
  ],
  ['Quantity', ({ qty }) => quantity(qty), 'number'],
  ['Entry', ({ avgEntryPrice }) => price(avgEntryPrice), 'number'],
  ['Price', ({ currentPrice }) => price(currentPrice), 'number'],
  ['Value', ({ marketValue }) => money(marketValue), 'number'],
  ['Unrealized', ({ unrealizedPl }) => <Result amount={unrealizedPl} />, 'number'],
];

const ORDERS: Column<Orders['orders'][number]>[] = [
  ['Submitted', ({ submittedAt }) => utc(submittedAt)],
  ['Symbol', ({ symbol }) => symbol],
  ['Order', ({ side, type }) => [side, type].join(' ')],
  ['Status', ({ status }) => <Badge status={status ?? 'unknown'} />],
  ['Quantity', ({ qty, notional }) => (qty ? quantity(qty) : `${money(notional)} worth`), 'number'],
  ['Limit', ({ limitPrice }) => price(limitPrice), 'number'],
  ['Stop', ({ stopPrice }) => price(stopPrice), 'number'],
  ['Filled', ({ filledQty }) => quantity(filledQty), 'number'],
  ['At', ({ filledAvgPrice }) => price(filledAvgPrice), 'number'],
];

export function Holdings({ positions, openOrders, ordersAsOf }: Account): VNode {
  const latest = useApi<Orders>(`v1/orders?limit=${ORDERS_SHOWN}`, 15_000);
  const empty = ordersAsOf ? 'No orders.' : 'Orders have not been read yet.';
  return (
    <>
      <Card title="Positions">
        <Table rows={positions} columns={POSITIONS} empty="No positions." />
      </Card>
      <Card title="Open orders" tools={<span class="muted">As of {utc(ordersAsOf)}</span>}>
        <Table rows={openOrders} columns={ORDERS} empty={empty} />
      </Card>
      <Card title={`The latest ${ORDERS_SHOWN} orders`}>
        <Loaded resource={latest}>
          {({ orders }) => <Table rows={orders} columns={ORDERS} empty={empty} />}
        </Loaded>
      </Card>
    </>
  );
}
