import { z } from 'zod';
import { fields, oneOf } from '../../base/input.js';
import { coverageMap, SPAN_STATES } from '../../quality/coverage-map.js';
import { dataHealthOf } from '../../quality/data-health.js';
import { type Route, route } from '../route.js';
import { day, integer } from '../schemas/common.js';

const MAX_SESSIONS = 2520;

const totals = z.object({
  symbols: z.int(),
  withGaps: z.int(),
  expected: z.int().describe('The sessions that should have been fetched, over all symbols'),
  missing: z.int(),
});

const row = z.object({
  id: z.int(),
  symbol: z.string(),
  name: z.string().nullable(),
  error: z.string().nullable(),
  missing: z.int(),
  spans: z
    .array(z.object({ state: z.enum(SPAN_STATES), first: z.int(), last: z.int() }))
    .describe('Runs of sessions in one state. The ends are included, and are indexes into "sessions"'),
});

export const COVERAGE_ROUTES: Route[] = [
  route(
    {
      id: 'getCoverage',
      method: 'GET',
      path: '/v1/coverage',
      summary: "Which of the latest sessions each symbol's daily bars cover, worst first",
      query: fields({
        scope: oneOf(['tracked', 'all']).default('tracked'),
        sessions: integer(1, MAX_SESSIONS).default(252),
      }),
      reply: z.object({ sessions: z.array(day), totals, symbols: z.array(row) }),
    },
    ({ database, now }, { query }) =>
      database.snapshot((db) => coverageMap(db, now(), query.scope, query.sessions)),
  ),
  route(
    {
      id: 'getCoverageSummary',
      method: 'GET',
      path: '/v1/coverage/summary',
      summary: "The tracked symbols' gaps in the last year, and their open findings",
      reply: totals.extend({
        due: day,
        sessions: z.int(),
        unchecked: z.int().describe('The symbols that have changed since their last quality check'),
        withoutActions: z
          .int()
          .describe('The symbols with bars whose splits and dividends were never fetched'),
        findings: z.object({ critical: z.int(), warning: z.int(), info: z.int() }),
      }),
    },
    ({ database, now }) => database.snapshot((db) => dataHealthOf(db, now())),
  ),
];
