import { requireCoherent } from '../../query/bar-query.js';
import { queryBars } from '../../query/bars.js';
import { columnsOf } from '../../query/rows.js';
import { requireSymbol } from '../../symbols/resolve.js';
import { type Route, route } from '../route.js';
import { barsQuery, barsReply } from '../schemas/bars.js';
import { symbolParams } from '../schemas/common.js';
import { CSV, csv } from '../tables.js';

export const BAR_ROUTES: Route[] = [
  route(
    {
      id: 'getBars',
      method: 'GET',
      path: '/v1/bars/{symbol}',
      summary: 'Stored bars, adjusted on read',
      params: symbolParams,
      query: barsQuery,
      reply: barsReply,
      produces: [CSV],
      problems: [404],
    },
    async (app, { params, query }) => {
      requireCoherent(query);
      const { timeframe, adjust, format } = query;
      const { simulated } = app;
      const instrument = await requireSymbol(app.database.prepared, params.symbol, query.on);
      const { bars, ...notes } = await queryBars(app, instrument, query, query);
      if (format === 'json')
        return { symbol: instrument.symbol, timeframe, adjust, simulated, ...notes, bars };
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
