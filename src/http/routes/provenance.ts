import { z } from 'zod';
import { fields } from '../../base/input.js';
import { compareSources, readRevisions } from '../../store/bars/versions.js';
import { requireSymbol } from '../../symbols/resolve.js';
import { type Route, route } from '../route.js';
import { day, instant, onDay, paging, symbolParams } from '../schemas/common.js';

const values = z.object({
  open: z.number(),
  high: z.number(),
  low: z.number(),
  close: z.number(),
  volume: z.number(),
});

const revision = z.object({
  date: day,
  source: z.string(),
  replacedAt: instant,
  before: values,
  after: values.nullable().describe('Null if the bar was withdrawn'),
});

const comparison = z.object({
  source: z.string(),
  bars: z.int(),
  firstBar: day,
  lastBar: day,
  used: z.int().describe('The sessions that a read takes from it'),
  compared: z.int().describe('The sessions that it has and a read takes from another source'),
  largestDifference: z.number().nullable().describe('In the close, as a share of the one that a read gives'),
  largestOn: day.nullable(),
});

export const PROVENANCE_ROUTES: Route[] = [
  route(
    {
      id: 'listRevisions',
      method: 'GET',
      path: '/v1/symbols/{symbol}/revisions',
      summary: 'Changes to daily bars since they were first stored, newest first',
      params: symbolParams,
      query: fields({ on: onDay, limit: paging.limit }),
      reply: z.object({ symbol: z.string(), revisions: z.array(revision) }),
      problems: [404],
    },
    async ({ database: { db } }, { params, query }) => {
      const { id, symbol } = await requireSymbol(db, params.symbol, query.on);
      return { symbol, revisions: await readRevisions(db, id, query.limit) };
    },
  ),
  route(
    {
      id: 'compareSources',
      method: 'GET',
      path: '/v1/symbols/{symbol}/sources',
      summary: "Each source's daily closes as traded, against those that a read gives",
      params: symbolParams,
      query: fields({ on: onDay }),
      reply: z.object({ symbol: z.string(), sources: z.array(comparison) }),
      problems: [404],
    },
    async ({ database: { db } }, { params, query }) => {
      const { id, symbol } = await requireSymbol(db, params.symbol, query.on);
      return { symbol, sources: await compareSources(db, id) };
    },
  ),
];
