// What this process has done. Counting starts when the module is loaded.
import { Counter, collectDefaultMetrics, Histogram, Registry } from 'prom-client';
import { CAPTURE_OUTCOMES, onMeasurement, REQUEST_OUTCOMES } from '../../base/measurements.js';
import { isTickKind, TICK_KINDS } from '../../market/dataset.js';
import { PROVIDER_NAMES } from '../../providers/registry.js';

export const SECONDS = [0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300];

export const processRegistry = new Registry();
collectDefaultMetrics({ register: processRegistry });

function counter(name: string, help: string, ...labelNames: string[]): Counter {
  return new Counter({ name: `barkeep_${name}_total`, help, labelNames, registers: [processRegistry] });
}

function timer(name: string, help: string, ...labelNames: string[]): Histogram {
  const registers = [processRegistry];
  return new Histogram({ name: `barkeep_${name}_seconds`, help, labelNames, buckets: SECONDS, registers });
}

const requests = counter('provider_requests', 'HTTP requests, retries included.', 'provider', 'outcome');
const unreadable = counter('provider_unreadable_replies', 'Replies that could not be parsed.', 'provider');
const latency = timer('provider_request_duration', 'From sending a request to its last byte.', 'provider');
const quotaWaits = timer('quota_wait', 'How long a request waited for the quota.', 'provider');
const bars = counter('bars_written', 'Bars committed.', 'source', 'timeframe', 'change');
const ticks = counter('ticks_written', 'Trades and quotes committed.', 'source', 'kind');
const captures = counter('chain_captures', 'Attempts at an option chain.', 'source', 'outcome');
const contracts = counter('chain_contracts', 'Contracts in the captured chains.', 'source');
const rejects = counter('rows_quarantined', 'Rows that were unusable.', 'source');
const writes = timer('write_duration', 'How long a batch took to commit.', 'source', 'dataset');
const cacheReads = counter('cache_reads', 'Reads of bars that looked in the cache.', 'result');

// A rate misses the first increase of a series that did not start from zero.
for (const provider of PROVIDER_NAMES) {
  for (const outcome of REQUEST_OUTCOMES) requests.inc({ provider, outcome }, 0);
  unreadable.inc({ provider }, 0);
  rejects.inc({ source: provider }, 0);
  contracts.inc({ source: provider }, 0);
  for (const outcome of CAPTURE_OUTCOMES) captures.inc({ source: provider, outcome }, 0);
  for (const kind of TICK_KINDS) ticks.inc({ source: provider, kind }, 0);
  for (const timeframe of ['1d', '1m', 'options-1d', 'options-1m'])
    for (const change of ['added', 'revised']) bars.inc({ source: provider, timeframe, change }, 0);
}
for (const result of ['hit', 'miss']) cacheReads.inc({ result }, 0);

/** A stream's source is its provider's name and its feed. Users name the rest, without limit. */
function sourceLabel(source: string): string {
  return PROVIDER_NAMES.find((provider) => source.split('-')[0] === provider) ?? 'import';
}

onMeasurement('request', ({ provider, outcome, seconds }) => {
  requests.inc({ provider, outcome });
  latency.observe({ provider }, seconds);
});
onMeasurement('unreadableReply', (labels) => unreadable.inc(labels));
onMeasurement('quotaWait', ({ provider, seconds }) => quotaWaits.observe({ provider }, seconds));
onMeasurement('cacheRead', (labels) => cacheReads.inc(labels));
onMeasurement('chainCapture', ({ source, outcome, contracts: stored }) => {
  captures.inc({ source, outcome });
  contracts.inc({ source }, stored);
});
onMeasurement('write', ({ source: name, dataset, seconds, added, revised, quarantined }) => {
  const source = sourceLabel(name);
  writes.observe({ source, dataset }, seconds);
  rejects.inc({ source }, quarantined);
  if (dataset === 'actions' || dataset === 'chains') return;
  if (isTickKind(dataset)) return ticks.inc({ source, kind: dataset }, added + revised);
  bars.inc({ source, timeframe: dataset, change: 'added' }, added);
  bars.inc({ source, timeframe: dataset, change: 'revised' }, revised);
});
