// The state of the whole installation, read at each scrape. What cannot be read is left out, never repeated.

import { Gauge, Registry } from 'prom-client';
import { DAY_MS } from '../../market/dates.js';
import { countOpenTroubles } from '../../store/alerts/troubles.js';
import { countOpenFindings } from '../../store/quality/findings.js';
import { countWorkers } from '../../store/runs/workers.js';
import { findStale } from '../../symbols/staleness.js';
import type { App } from '../app.js';
import { type Check, checkHealth, inTime } from '../health.js';

const BREAKER_STATES = { closed: 0, 'half-open': 1, open: 2 };

interface Reading {
  readonly name: string;
  readonly help: string;
  readonly label?: string;
  /** By the label's value. Null is unknown. */
  readonly values: Record<string, number | null>;
}

function single(name: string, help: string, value: number): Reading {
  return { name, help, values: { '': value } };
}

function each<Item>(
  label: string,
  items: Record<string, Item>,
  value: (item: Item) => number | null,
): Pick<Reading, 'label' | 'values'> {
  return {
    label,
    values: Object.fromEntries(Object.entries(items).map(([key, item]) => [key, value(item)])),
  };
}

const isOk = ({ status }: Check): number => Number(status === 'ok');

async function health(app: App): Promise<Reading[]> {
  const { checks, providers, streams, simulated } = await checkHealth(app);
  return [
    single('simulated', '1 if the data comes from the sandbox.', Number(simulated)),
    { name: 'check_ok', help: '1 if the check of /health is ok.', ...each('check', checks, isOk) },
    { name: 'stream_ok', help: '1 if it streams and owes no minutes.', ...each('stream', streams, isOk) },
    {
      name: 'provider_breaker_state',
      help: '0 is closed, 1 half-open and 2 open.',
      ...each('provider', providers, ({ breaker }) => BREAKER_STATES[breaker]),
    },
    {
      name: 'provider_quota_limit',
      help: 'Requests allowed a minute.',
      ...each('provider', providers, ({ quota }) => quota.perMinute),
    },
    {
      name: 'provider_quota_used',
      help: 'Requests in the last minute, by all workers.',
      ...each('provider', providers, ({ quota }) => quota.used),
    },
  ];
}

async function freshness(app: App): Promise<Reading[]> {
  const { due, stale } = await findStale(app.database.db, app.now());
  const lagMs = stale.reduce(
    (most, { coveredThrough }) => Math.max(most, Date.parse(due) - Date.parse(coveredThrough ?? due)),
    0,
  );
  return [
    single('stale_symbols', 'Tracked symbols that lack a session that is due.', stale.length),
    single('freshness_lag_days', 'How far the stalest symbol is behind that session.', lagMs / DAY_MS),
  ];
}

async function counts({ database: { db } }: App): Promise<Reading[]> {
  return [
    single('workers', 'Workers that are running.', await countWorkers(db)),
    {
      name: 'open_findings',
      help: 'Open findings.',
      label: 'severity',
      values: await countOpenFindings(db, {}),
    },
    {
      name: 'open_troubles',
      help: 'Troubles that have not ended.',
      label: 'topic',
      values: await countOpenTroubles(db),
    },
  ];
}

export async function stateRegistry(app: App): Promise<Registry> {
  const registry = new Registry();
  const outcomes = await Promise.allSettled([health(app), inTime(freshness(app)), inTime(counts(app))]);
  const readings = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? outcome.value : []));
  for (const { name, help, label, values } of readings) {
    const gauge = new Gauge({
      name: `barkeep_${name}`,
      help,
      labelNames: label ? [label] : [],
      registers: [registry],
    });
    for (const [key, value] of Object.entries(values))
      if (value !== null) gauge.set(label ? { [label]: key } : {}, value);
  }
  return registry;
}
