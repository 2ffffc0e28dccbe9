import type { z } from 'zod';
import { namesContract } from '../../market/option-contract.js';
import { requireCoherent } from '../../query/bar-query.js';
import { queryBars } from '../../query/bars.js';
import { queryContractBars } from '../../query/options/option-bars.js';
import { columnsOf } from '../../query/rows.js';
import type { App } from '../../runtime/app.js';
import { requireSymbol } from '../../symbols/resolve.js';
import { type Route, route } from '../route.js';
import { barsQuery, barsReply } from '../schemas/bars.js';
import { symbolParams } from '../schemas/common.js';
import { CSV, csv } from '../tables.js';

type Query = z.output<typeof barsQuery>;
type Read = Awaited<ReturnType<typeof queryContractBars>> & Pick<Query, 'adjust'>;

async function read(app: App, symbol: string, query: Query): Promise<Read> {
  if (namesContract(symbol))
    return { ...(await queryContractBars(app, symbol, query, query)), adjust: 'raw' };
  const instrument = await requireSymbol(app.database.prepared, symbol, query.on);
  return {
    ...(await queryBars(app, instrument, query, query)),
    symbol: instrument.symbol,
    adjust: query.adjust,
  };
}

export const BAR_ROUTES: Route[] = [
  route(
    {
      id: 'getBars',
      method: 'GET',
      path: '/v1/bars/{symbol}',
      summary: "Stored bars, adjusted on read. An option contract's are as traded",
      params: symbolParams,
      query: barsQuery,
      reply: barsReply,
      produces: [CSV],
      problems: [404],
    },
    async (app, { params, query }) => {
      requireCoherent(query);
      const { timeframe, format } = query;
      const { simulated } = app;
      const { symbol, adjust, bars, ...notes } = await read(app, params.symbol, query);
      if (format === 'json') return { symbol, timeframe, adjust, simulated, ...notes, bars };
      return simulated
        ? csv(
            [...columnsOf(query), 'simulated'],
            bars.map((bar) => ({ ...bar, simulated })),
            notes,
          )
        : csv(columnsOf(query), bars, notes);
    },
  ),
];
