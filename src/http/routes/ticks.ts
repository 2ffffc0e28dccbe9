import { requireOrder } from '../../base/input.js';
import { withFields } from '../../query/table.js';
import { openTicks, requireTraded } from '../../query/tick-table.js';
import { type Route, route } from '../route.js';
import { symbolParams } from '../schemas/common.js';
import { ticksQuery, ticksReply } from '../schemas/ticks.js';
import { STREAMED_TABLE, tableReply } from '../table-reply.js';

export const TICK_ROUTES: Route[] = [
  route(
    {
      ...STREAMED_TABLE,
      id: 'getTicks',
      method: 'GET',
      path: '/v1/ticks/{symbol}',
      summary: "A symbol's trades or quotes, streamed from one snapshot",
      params: symbolParams,
      query: ticksQuery,
      reply: ticksReply,
    },
    (app, { params, query, ...connection }) => {
      requireOrder(query.from, query.to);
      return tableReply(app, connection, query.format, async (snapshot) => {
        const instrument = await requireTraded(snapshot.db, params.symbol, query.on);
        const table = withFields(await openTicks(snapshot, instrument, query), query.fields);
        return { table, rows: 'ticks', terms: { symbol: instrument.symbol, kind: query.kind } };
      });
    },
  ),
];
