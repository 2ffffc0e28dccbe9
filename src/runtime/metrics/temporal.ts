// Temporal's own exporter would need a second port. Its buffer lets its metrics join our scrape instead.
import { type BufferedMetricUpdate, MetricsBuffer } from '@temporalio/worker';
import { Counter, exponentialBuckets, Gauge, Histogram } from 'prom-client';
import { processRegistry, SECONDS } from './work.js';

const DRAIN_EVERY_MS = 1000;
const SIZES = exponentialBuckets(1, 8, 8);
const LABELS = [
  'namespace',
  'task_queue',
  'workflow_type',
  'activity_type',
  'worker_type',
  'poller_type',
  'operation',
  'status_code',
];

type Recorder = (labels: Record<string, string>, value: number) => void;

function recorderFor({ name, kind, unit, description }: BufferedMetricUpdate['metric']): Recorder {
  const config = { name, help: description || name, labelNames: LABELS, registers: [processRegistry] };
  if (kind === 'counter') {
    const counter = new Counter({ ...config, name: `${name}_total` });
    return (labels, value) => counter.inc(labels, value);
  }
  if (kind === 'histogram') {
    const scale = unit === 's' ? { name: `${name}_seconds`, buckets: SECONDS } : { buckets: SIZES };
    const histogram = new Histogram({ ...config, ...scale });
    return (labels, value) => histogram.observe(labels, value);
  }
  const gauge = new Gauge(config);
  return (labels, value) => (kind === 'gauge' ? gauge.set(labels, value) : gauge.inc(labels, value));
}

/** The buffer to give Temporal's runtime. What it collects is in the scrape a second later. */
export function temporalMetricsBuffer(): MetricsBuffer {
  const buffer = new MetricsBuffer({ maxBufferSize: 100_000, useSecondsForDurations: true });
  const recorders = new Map<string, Recorder>();
  setInterval(() => {
    for (const { metric, value, attributes } of buffer.retrieveUpdates()) {
      const record = recorders.get(metric.name) ?? recorderFor(metric);
      recorders.set(metric.name, record);
      const present = LABELS.filter((label) => label in attributes);
      record(Object.fromEntries(present.map((label) => [label, String(attributes[label])])), value);
    }
  }, DRAIN_EVERY_MS).unref();
  return buffer;
}
