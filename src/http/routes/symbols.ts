import { present } from '../../base/errors.js';
import { queryFundamentals } from '../../fundamentals/query.js';
import { queryActions } from '../../query/events.js';
import { detailsOf } from '../../query/symbol-details.js';
import { readEntries } from '../../store/symbols/registry.js';
import { searchSymbols } from '../../store/symbols/search.js';
import { requireSymbol } from '../../symbols/resolve.js';
import { type Route, route } from '../route.js';
import { symbolParams } from '../schemas/common.js';
import { fundamentalsQuery, fundamentalsReply } from '../schemas/fundamentals.js';
import * as schemas from '../schemas/symbols.js';
import { CSV, csv, pageOf } from '../tables.js';

export const SYMBOL_ROUTES: Route[] = [
  route(
    {
      id: 'listSymbols',
      method: 'GET',
      path: '/v1/symbols',
      summary: 'List or search the registry, best match first',
      query: schemas.symbolsQuery,
      reply: schemas.symbolsReply,
      produces: [CSV],
    },
    async ({ database }, { query }) => {
      const { symbols, total } = await database.snapshot((db) => searchSymbols(db, query));
      const page = pageOf(total, query);
      if (query.format === 'csv') return csv(Object.keys(schemas.symbolListing.shape), symbols, page);
      return { symbols, ...page };
    },
  ),
  route(
    {
      id: 'getSymbol',
      method: 'GET',
      path: '/v1/symbols/{symbol}',
      summary: "An instrument's facts, tickers, corporate actions and coverage",
      params: symbolParams,
      query: schemas.symbolQuery,
      reply: schemas.symbolReply,
      problems: [404],
    },
    async ({ database: { db } }, { params, query }) => {
      const { id } = await requireSymbol(db, params.symbol, query.on);
      const [entry] = await readEntries(db, { ids: [id] });
      return detailsOf(db, present(entry));
    },
  ),
  route(
    {
      id: 'listActions',
      method: 'GET',
      path: '/v1/symbols/{symbol}/actions',
      summary: 'Splits, dividends, spin-offs and mergers, each once',
      params: symbolParams,
      query: schemas.actionsQuery,
      reply: schemas.actionsReply,
      produces: [CSV],
      problems: [404],
    },
    async ({ database: { db } }, { params, query }) => {
      const instrument = await requireSymbol(db, params.symbol, query.on);
      const actions = await queryActions(db, instrument, query);
      if (query.format === 'csv') return csv(Object.keys(schemas.action.shape), actions);
      return { symbol: instrument.symbol, actions };
    },
  ),
  route(
    {
      id: 'getFundamentals',
      method: 'GET',
      path: '/v1/symbols/{symbol}/fundamentals',
      summary: "A company's profile, statistics, holders and statements",
      params: symbolParams,
      query: fundamentalsQuery,
      reply: fundamentalsReply,
      problems: [404],
    },
    async ({ database }, { params, query }) => {
      const { id, symbol } = await requireSymbol(database.db, params.symbol, query.on);
      const sections = await queryFundamentals(database, id, query);
      return { symbol, sections: Object.fromEntries(sections.map(({ section, rows }) => [section, rows])) };
    },
  ),
];
