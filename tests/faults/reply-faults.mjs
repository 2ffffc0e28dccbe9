// The ways in which a provider misbehaves, as the sandbox takes them.

export const ACTION_LISTS = /\/stocks\/v1\/(splits|dividends)|corporate-actions/;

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
  twiceEach(body.bars ?? body.corporate_actions);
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
