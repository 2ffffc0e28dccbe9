import { runRequest } from '../../runtime/run-inputs.js';
import { requestRun } from '../../runtime/run-requests.js';
import { cancelRun, describeRun, listRuns } from '../../runtime/run-states.js';
import { type Route, route } from '../route.js';
import { run, runHeaders, runParams, runsQuery, runsReply } from '../schemas/runs.js';

export const RUN_ROUTES: Route[] = [
  route(
    {
      id: 'listRuns',
      method: 'GET',
      path: '/v1/runs',
      summary: 'Running and recent workflows, without the monitors that run every minute',
      query: runsQuery,
      reply: runsReply,
      problems: [503],
    },
    async (app, { query }) => ({ runs: await listRuns(app, query.limit) }),
  ),
  route(
    {
      id: 'startRun',
      method: 'POST',
      path: '/v1/runs',
      summary: 'Start a workflow, or get the one that this Idempotency-Key started',
      headers: runHeaders,
      body: runRequest,
      reply: run,
      status: 202,
      problems: [409, 503],
    },
    (app, { body, headers }) => requestRun(app, body, headers['idempotency-key']),
  ),
  route(
    {
      id: 'getRun',
      method: 'GET',
      path: '/v1/runs/{id}',
      summary: "A run's progress or result",
      params: runParams,
      reply: run,
      problems: [404, 503],
    },
    (app, { params }) => describeRun(app, params.id),
  ),
  route(
    {
      id: 'cancelRun',
      method: 'POST',
      path: '/v1/runs/{id}/cancel',
      summary: 'Ask a run to stop. What it has stored stays',
      params: runParams,
      reply: run,
      status: 202,
      problems: [404, 503],
    },
    (app, { params }) => cancelRun(app, params.id),
  ),
];
