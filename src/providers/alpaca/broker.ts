import { z } from 'zod';
import type { Balances, Position, Records } from '../../market/account.js';
import type { Broker } from '../broker.js';
import type { Call } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import { fieldsOf, rows, textOf } from '../rows.js';
import type { AlpacaApi } from './api.js';
import { wireBalances, wirePositions } from './wire-account.js';
import { wireActivity } from './wire-activities.js';
import { wireOrder } from './wire-orders.js';
import { readRecords } from './wire-records.js';

const ORDERS_A_PAGE = 500;
const ACTIVITIES_A_PAGE = 100;

/** Pages by the last row's id. A short page may have more behind it, so only one with nothing new is the end. */
async function* pagesById(
  size: number,
  schemaOf: (row: unknown) => z.ZodType<Records>,
  fetchPage: (lastId: string | undefined) => Promise<unknown[]>,
): AsyncGenerator<Records> {
  const cursors = new Set<string>();
  for (let lastId: string | undefined; ; ) {
    const page = await fetchPage(lastId);
    if (page.length > 0) yield readRecords(page, schemaOf);
    lastId = page.map((row) => textOf(fieldsOf(row).id)).findLast(Boolean) ?? undefined;
    if (lastId === undefined || cursors.has(lastId)) {
      if (page.length < size) return;
      throw new ProviderError('alpaca', 'unavailable', 'Alpaca repeated a page, so its list has no end.');
    }
    cursors.add(lastId);
  }
}

export class AlpacaBroker implements Broker {
  readonly #api: AlpacaApi;

  constructor(api: AlpacaApi) {
    this.#api = api;
  }

  balances(call: Call): Promise<Balances> {
    return this.#api.page(wireBalances, call, ({ account }) => account.getAccountRaw());
  }

  positions(call: Call): Promise<Position[]> {
    return this.#api.page(wirePositions, call, ({ positions }) => positions.getAllOpenPositionsRaw());
  }

  orders({ status, after }: Parameters<Broker['orders']>[0], call: Call): AsyncIterable<Records> {
    const request = { status, direction: 'asc', nested: true, limit: ORDERS_A_PAGE } as const;
    const start = after === undefined ? {} : { after: new Date(after).toISOString() };
    // Orders can share a time, so a time would not do as the cursor. Alpaca takes one or the other.
    const fetchPage = (afterOrderId: string | undefined): Promise<unknown[]> =>
      this.#api.page(rows, call, ({ orders }) =>
        orders.getAllOrdersRaw({ ...request, ...(afterOrderId ? { afterOrderId } : start) }),
      );
    return pagesById(ORDERS_A_PAGE, () => wireOrder, fetchPage);
  }

  async order(orderId: string, call: Call): Promise<Records> {
    try {
      const row = await this.#api.page(z.looseObject({}), call, ({ orders }) =>
        orders.getOrderByOrderIDRaw({ orderId, nested: true }),
      );
      return readRecords([row], () => wireOrder);
    } catch (error) {
      if (!(error instanceof ProviderError && error.kind === 'symbol')) throw error;
      return { unreadable: [{ key: orderId, reason: error.message, content: null }] };
    }
  }

  activities({ kind, after }: Parameters<Broker['activities']>[0], call: Call): AsyncIterable<Records> {
    const request = {
      category: kind === 'fills' ? 'trade_activity' : 'non_trade_activity',
      after: after === undefined ? undefined : new Date(after),
      direction: 'asc',
      pageSize: ACTIVITIES_A_PAGE,
    } as const;
    return pagesById(ACTIVITIES_A_PAGE, wireActivity, (pageToken) =>
      this.#api.page(rows, call, ({ activities }) =>
        activities.getAccountActivitiesRaw({ ...request, pageToken }),
      ),
    );
  }
}
