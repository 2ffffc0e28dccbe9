import { z } from 'zod';
import type { Records } from '../../market/account.js';
import { fieldsOf } from '../rows.js';
import { date, decimal, instant, maybe, symbol, text } from './wire-fields.js';

const CASH_TRANSFERS = ['CSD', 'CSW', 'TRANS', 'ACATC', 'JNL', 'JNLC'];
const SECURITY_TRANSFERS = ['ACATS', 'JNLS', 'FOPT', 'OCT'];
const REORGANISATIONS = ['SPLIT', 'SPIN', 'SSP', 'SSO', 'MA', 'NC', 'SC', 'REORG'];
const OPTION_EVENTS = ['OPASN', 'OPCA', 'OPEXC', 'OPEXP', 'OPTRD'];
/** A crypto fee is paid in the coin. */
const SHARE_MOVES = [...SECURITY_TRANSFERS, ...REORGANISATIONS, ...OPTION_EVENTS, 'CFEE'];

const wireFill = z
  .object({
    id: text,
    order_id: text,
    symbol,
    side: text,
    qty: decimal,
    price: decimal,
    cum_qty: maybe(decimal),
    transaction_time: instant,
  })
  .transform(
    ({ id, order_id, cum_qty, transaction_time, ...same }): Records => ({
      fills: [
        {
          ...same,
          activityId: id,
          executionId: id.split('::')[1] ?? null,
          orderId: order_id,
          cumQty: cum_qty,
          time: transaction_time,
        },
      ],
    }),
  );

const wireOther = z
  .object({
    id: text,
    activity_type: text,
    activity_sub_type: maybe(text),
    date,
    net_amount: maybe(decimal),
    symbol: maybe(symbol),
    qty: maybe(decimal),
    per_share_amount: maybe(decimal),
    status: maybe(text),
    description: maybe(text),
  })
  .transform(
    ({
      id,
      activity_type: type,
      activity_sub_type: subType,
      net_amount,
      per_share_amount,
      ...same
    }): Records => ({
      activities: [
        {
          ...same,
          activityId: id,
          type,
          subType,
          netAmount: net_amount,
          perShareAmount: per_share_amount,
          isTransfer: CASH_TRANSFERS.includes(type) || SECURITY_TRANSFERS.includes(type),
          movesShares: SHARE_MOVES.includes(type) || subType === 'SDIV',
        },
      ],
    }),
  );

export function wireActivity(row: unknown): z.ZodType<Records> {
  return fieldsOf(row).activity_type === 'FILL' ? wireFill : wireOther;
}
