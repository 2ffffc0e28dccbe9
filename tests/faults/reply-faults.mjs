// The ways in which a provider misbehaves, as the sandbox takes them.

export const ACTION_LISTS = /\/stocks\/v1\/(splits|dividends)|corporate-actions/;

/** The requests for ticks and for options, at any provider. */
export const AIMS = { ticks: /(trades|quotes)(?!\/latest)/, options: /options|\/O(:|%3A)/ };

const twice = (rows) => rows && [...rows, ...rows.slice(0, 3)];

function twiceEach(lists) {
  for (const [name, rows] of Object.entries(lists ?? {})) lists[name] = twice(rows);
}

function withDuplicateRows(body) {
  if (Array.isArray(body)) return body.flatMap((row, position) => (position < 3 ? [row, row] : [row]));
  if (Array.isArray(body.results)) {
    body.results = twice(body.results);
    for (const count of ['count', 'resultsCount']) if (count in body) body[count] = body.results.length;
  }
  twiceEach(body.bars ?? body.trades ?? body.quotes ?? body.corporate_actions);
  body.option_contracts &&= twice(body.option_contracts);
  for (const expiry of body.optionChain?.result[0]?.options ?? []) expiry.calls = twice(expiry.calls);
  const chart = body.chart?.result?.[0];
  if (chart?.timestamp) {
    chart.timestamp = twice(chart.timestamp);
    for (const columns of Object.values(chart.indicators).flat()) twiceEach(columns);
  }
  return body;
}

export const REPLY_FAULTS = {
  429: () => ({ kind: 'status', status: 429, headers: { 'retry-after': '1' } }),
  500: () => ({ kind: 'status', status: 500 }),
  '502 that echoes the keys': (keys) => ({ kind: 'status', status: 502, body: `Bad gateway for ${keys}` }),
  hang: () => ({ kind: 'hang' }),
  slow: () => ({ kind: 'delay', ms: 1500 }),
  'cut-off body': () => ({ kind: 'cut-off' }),
  HTML: () => ({ kind: 'html' }),
  // A list of actions that stays empty cannot be told from the truth, so a scenario empties one only once.
  'empty success': () => ({ kind: 'empty', path: new RegExp(`^(?!.*(?:${ACTION_LISTS.source}))`) }),
  'duplicate rows': () => ({ kind: 'rewrite', rewrite: withDuplicateRows }),
};

/** Those that could pass for an answer, and so lose or double rows. */
export const SLY_FAULTS = ['cut-off body', 'empty success', 'duplicate rows'];

/** Those that make sense of a download. */
export const FILE_FAULTS = ['cut-off body', 'cut-off body', 'hang', 'HTML', '500'];
