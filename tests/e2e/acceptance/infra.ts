import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { PACKAGE_ROOT } from '../../runtime/embedded/harness.js';

export const infra = (path: string) => join(PACKAGE_ROOT, 'infra', path);
export const readInfra = (path: string) => readFileSync(infra(path), 'utf8');

export const RULES: { alert: string; expr: string }[] = parse(readInfra('prometheus/alerts.yml')).groups[0]
  .rules;

export const PANEL_QUERIES: string[] = JSON.parse(
  readInfra('grafana/dashboards/barkeep.json'),
).panels.flatMap(({ targets }: { targets: { expr: string }[] }) =>
  targets.map(({ expr }) => expr.replaceAll('$__rate_interval', '5m')),
);
