import { money, percent } from '../accounts/figures.js';
import type { AccountReport } from '../accounts/report.js';
import { duration } from '../base/words.js';
import { lines, type Row, table } from './output.js';

export const POSITION_COLUMNS = [
  'symbol',
  'assetClass',
  'qty',
  'avgEntryPrice',
  'costBasis',
  'currentPrice',
  'marketValue',
  'unrealizedPl',
];
const ORDER_COLUMNS = 'submittedAt symbol side type qty notional filledQty limitPrice stopPrice status'.split(
  ' ',
);
const FILL_COLUMNS = ['time', 'symbol', 'side', 'qty', 'price'];
const AMOUNTS = /qty|price|notional|costBasis|marketValue|unrealizedPl/i;

function section(title: string, rows: readonly Row[], columns: string[]): string {
  const shown = columns.filter((column) => rows.some((row) => row[column] !== null));
  return rows.length > 0 ? `${title}\n${table(rows, shown, AMOUNTS)}` : `${title}: none\n`;
}

export function describeOrdersAge(seconds: number | null): string {
  return seconds === null
    ? 'Orders have never been read in full.'
    : `Orders were read ${duration(seconds)} ago.`;
}

export function describeAge({ asOf, ageSeconds }: AccountReport): string {
  return `As of ${asOf}, ${duration(ageSeconds)} ago.`;
}

export function describeAccount(report: AccountReport): string {
  const { environment, account, status, currency, dayReturn, alerts } = report;
  const balances = {
    equity: money(report.equity),
    cash: money(report.cash),
    'buying power': money(report.buyingPower),
    "day's result": money(report.dayResult) + (dayReturn === null ? '' : ` (${percent(dayReturn)})`),
    "day's transfers": money(report.dayTransfers),
    drawdown: percent(report.drawdown),
  };
  const positions = report.positions.map((position) => ({
    ...position,
    costBasis: money(position.costBasis),
    marketValue: money(position.marketValue),
    unrealizedPl: money(position.unrealizedPl),
  }));
  const heading = [
    `Alpaca account ${account} (${environment}): ${status ?? 'status unknown'}${currency ? `, in ${currency}` : ''}`,
    `${describeAge(report)} ${describeOrdersAge(report.ordersAgeSeconds)}`,
    ...alerts.map(({ severity, message }) => `${severity.toUpperCase()} ${message}`),
  ];
  return [
    lines(heading),
    table([balances]),
    section('Positions', positions, POSITION_COLUMNS),
    section('Open orders', report.openOrders, ORDER_COLUMNS),
    section('Latest fills', report.fills, FILL_COLUMNS),
  ].join('\n');
}
