import type { z } from 'zod';
import { fields, requireOrder } from '../../base/input.js';
import { openContractTable } from '../../query/contract-table.js';
import { openOptionBars } from '../../query/options/option-bars.js';
import { withFields } from '../../query/table.js';
import type { App } from '../../runtime/app.js';
import { type Connection, type Content, LONG_LISTS, type Route, route } from '../route.js';
import { symbolParams } from '../schemas/common.js';
import { contractsQuery, contractsReply, optionBarsQuery, optionBarsReply } from '../schemas/options.js';
import { STREAMED_TABLE, tableReply } from '../table-reply.js';

function bars(app: App, query: z.output<typeof optionBarsQuery>, connection: Connection): Promise<Content> {
  requireOrder(query.from, query.to);
  return tableReply(app, connection, query.format, async (snapshot) => ({
    table: withFields(await openOptionBars(snapshot, query), query.fields),
    rows: 'bars',
    terms: { timeframe: query.timeframe },
  }));
}

function contracts(
  app: App,
  query: z.output<typeof contractsQuery>,
  connection: Connection,
): Promise<Content> {
  return tableReply(app, connection, query.format, async ({ db }) => ({
    table: withFields(await openContractTable(db, query), query.fields),
    rows: 'contracts',
    terms: {},
  }));
}

const BARS = { ...STREAMED_TABLE, method: 'GET', path: '/v1/options/bars', reply: optionBarsReply } as const;
const CONTRACTS = { ...BARS, path: '/v1/options/contracts', reply: contractsReply };
const SELECTION = { symbols: true, all: true } as const;

export const OPTION_ROUTES: Route[] = [
  route(
    {
      ...BARS,
      id: 'getOptionBarsOfSymbol',
      path: '/v1/options/{symbol}/bars',
      summary: "The bars of an underlying's contracts, or of one contract, streamed from one snapshot",
      params: symbolParams,
      query: fields(optionBarsQuery.omit(SELECTION).shape),
    },
    (app, input) => bars(app, { ...input.query, symbols: [input.params.symbol] }, input),
  ),
  route(
    {
      ...BARS,
      id: 'getOptionBars',
      summary: 'The option bars of many symbols, or of the market',
      query: optionBarsQuery,
    },
    (app, input) => bars(app, input.query, input),
  ),
  route(
    { ...BARS, id: 'postOptionBars', method: 'POST', summary: LONG_LISTS, body: optionBarsQuery },
    (app, input) => bars(app, input.body, input),
  ),
  route(
    {
      ...CONTRACTS,
      id: 'getContractsOfSymbol',
      path: '/v1/options/{symbol}/contracts',
      summary: "An underlying's option contracts and their terms",
      params: symbolParams,
      query: fields(contractsQuery.omit(SELECTION).shape),
    },
    (app, input) => contracts(app, { ...input.query, symbols: [input.params.symbol] }, input),
  ),
  route(
    {
      ...CONTRACTS,
      id: 'getContracts',
      summary: 'The contracts of many symbols, or of the market',
      query: contractsQuery,
    },
    (app, input) => contracts(app, input.query, input),
  ),
  route(
    { ...CONTRACTS, id: 'postContracts', method: 'POST', summary: LONG_LISTS, body: contractsQuery },
    (app, input) => contracts(app, input.body, input),
  ),
];
