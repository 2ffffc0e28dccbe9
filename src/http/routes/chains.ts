import { listCaptures, readChain, requireUnderlying } from '../../query/chains.js';
import { openChain, openChains } from '../../query/open-chains.js';
import { withFields } from '../../query/table.js';
import { type Route, route } from '../route.js';
import {
  capturesQuery,
  capturesReply,
  chainQuery,
  chainReply,
  chainsQuery,
  chainsReply,
} from '../schemas/chains.js';
import { symbolParams } from '../schemas/common.js';
import { STREAMED_TABLE, tableReply } from '../table-reply.js';

export const CHAIN_ROUTES: Route[] = [
  route(
    {
      ...STREAMED_TABLE,
      id: 'getChain',
      method: 'GET',
      path: '/v1/options/{symbol}/chain',
      summary: "An underlying's option chain of one day. As CSV or Arrow it has the columns of /chains",
      params: symbolParams,
      query: chainQuery,
      reply: chainReply,
    },
    (app, { params, query, ...connection }) => {
      if (query.format === 'json')
        return app.database.snapshot(async (db) =>
          readChain(db, await requireUnderlying(db, params.symbol, query.on), query),
        );
      return tableReply(app, connection, query.format, async ({ db }) => {
        const underlying = await requireUnderlying(db, params.symbol, query.on);
        return {
          table: await openChain(db, underlying, query),
          rows: 'contracts',
          terms: { symbol: underlying.symbol },
        };
      });
    },
  ),
  route(
    {
      ...STREAMED_TABLE,
      id: 'getChains',
      method: 'GET',
      path: '/v1/options/{symbol}/chains',
      summary: "An underlying's chains of many days as one table, streamed from one snapshot",
      params: symbolParams,
      query: chainsQuery,
      reply: chainsReply,
    },
    (app, { params, query, ...connection }) =>
      tableReply(app, connection, query.format, async (snapshot) => {
        const underlying = await requireUnderlying(snapshot.db, params.symbol);
        const table = withFields(await openChains(snapshot, underlying, query), query.fields);
        return { table, rows: 'contracts', terms: { symbol: underlying.symbol } };
      }),
  ),
  route(
    {
      id: 'listCaptures',
      method: 'GET',
      path: '/v1/options/{symbol}/captures',
      summary: "When an underlying's chain was captured, and from where",
      params: symbolParams,
      query: capturesQuery,
      reply: capturesReply,
      problems: [404],
    },
    async ({ database: { db } }, { params, query }) => ({
      captures: await listCaptures(db, [(await requireUnderlying(db, params.symbol)).id], query),
    }),
  ),
];
