import { present } from '../../base/errors.js';
import { requireOrder } from '../../base/input.js';
import { ALL_TIME } from '../../market/ranges.js';
import { setFindingStatus } from '../../quality/lifecycle.js';
import { countFindings, type FindingFilter, readFindings } from '../../store/quality/findings.js';
import { requireSymbol } from '../../symbols/resolve.js';
import { type Route, route } from '../route.js';
import { finding, findingNote, findingParams, findingsQuery, findingsReply } from '../schemas/findings.js';
import { CSV, csv, pageOf } from '../tables.js';

function statusRoute(verb: string, status: 'open' | 'acknowledged', summary: string): Route {
  return route(
    {
      id: `${verb}Finding`,
      method: 'POST',
      path: `/v1/findings/{id}/${verb}`,
      summary,
      params: findingParams,
      body: findingNote,
      reply: finding,
      problems: [404],
    },
    async ({ database }, { params, body }) =>
      present((await setFindingStatus(database, [params.id], status, body?.reason ?? null))[0]),
  );
}

export const FINDING_ROUTES: Route[] = [
  route(
    {
      id: 'listFindings',
      method: 'GET',
      path: '/v1/findings',
      summary: 'What the quality checks have found, by symbol and date',
      query: findingsQuery,
      reply: findingsReply,
      produces: [CSV],
      problems: [404],
    },
    async ({ database }, { query }) => {
      const { symbol, status, severity, from = ALL_TIME.from, to = ALL_TIME.to } = query;
      requireOrder(from, to);
      const filter: FindingFilter = {
        instrumentIds: symbol === undefined ? undefined : [(await requireSymbol(database.db, symbol)).id],
        statuses: status ? [status] : ['open', 'acknowledged'],
        severity,
        range: { from, to },
      };
      const { findings, ...page } = await database.snapshot(async (db) => ({
        findings: await readFindings(db, filter, query),
        ...pageOf(await countFindings(db, filter), query),
      }));
      return query.format === 'csv' ? csv(Object.keys(finding.shape), findings, page) : { findings, ...page };
    },
  ),
  statusRoute(
    'acknowledge',
    'acknowledged',
    'Accept a finding, so that it no longer alerts or lowers a grade',
  ),
  statusRoute('reopen', 'open', 'Take back an acknowledgement'),
];
