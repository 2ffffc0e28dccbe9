import { STATUS_CODES } from 'node:http';
import type { Api } from '../api.js';
import { chart } from './chart.js';
import { options } from './options.js';
import { quoteSummary } from './quote-summary.js';
import { SESSION_ROUTES } from './session.js';
import { timeseries } from './timeseries.js';

/** Errors from Yahoo's application are JSON. Those from the servers in front of it are plain text. */
const APPLICATION_ERRORS = [400, 404, 422];

export const yahooApi: Api = {
  name: 'yahoo',
  routes: [
    { path: /^\/v8\/finance\/chart\/([^/]+)$/, answer: chart },
    { path: /^\/v10\/finance\/quoteSummary\/([^/]+)$/, answer: quoteSummary },
    { path: /^\/ws\/fundamentals-timeseries\/v1\/finance\/timeseries\/([^/]+)$/, answer: timeseries },
    { path: /^\/v7\/finance\/options\/([^/]+)$/, answer: options },
    ...SESSION_ROUTES,
  ],
  errorBody: (status, description) =>
    APPLICATION_ERRORS.includes(status)
      ? { chart: { result: null, error: { code: STATUS_CODES[status], description } } }
      : description,
  overQuotaMessage: 'Too Many Requests\r\n',
};
