import type { Command } from 'commander';
import { maskPassword } from '../../base/secrets.js';
import type { App } from '../../runtime/app.js';
import { findHttpUrl } from '../../runtime/http-address.js';
import { recentRuns } from '../../runtime/runs.js';
import { type Format, formatOption, paragraphs, print, printJson, table } from '../output.js';
import { withApp } from '../session.js';

const RUNS_SHOWN = 5;

async function showStatus(app: App, format: Format, showSecrets: boolean): Promise<void> {
  const { addresses, config } = app;
  const { checkHealth } = await import('../../runtime/health.js');
  const [health, http, runs] = await Promise.all([
    checkHealth(app),
    findHttpUrl(config.home),
    recentRuns(app, RUNS_SHOWN).catch(() => []),
  ]);
  const shown = (url: string | undefined): string | null =>
    url ? (showSecrets ? url : maskPassword(url)) : null;
  const services = {
    postgres: { url: shown(addresses.postgres) },
    redis: { url: shown(addresses.redis) },
    temporal: { address: addresses.temporal ?? null, ui: addresses.temporalUi ?? null },
    http: { url: http ?? null },
  };
  if (format === 'json') return printJson({ ...health, home: config.home, services, runs });

  const where = {
    postgres: services.postgres.url,
    redis: services.redis.url,
    temporal:
      services.temporal.address &&
      [services.temporal.address, services.temporal.ui].filter(Boolean).join(', UI '),
    http: services.http.url,
  };
  const sections = [
    `Barkeep is ${health.status}. Its home is ${config.home}.\n`,
    table(
      Object.entries(where).map(([service, address]) => ({ service, address: address ?? 'not running' })),
    ),
    table(Object.entries(health.checks).map(([check, result]) => ({ check, ...result }))),
    table(
      Object.entries(health.providers).map(([provider, { status, breaker, quota, reason }]) => ({
        provider,
        status,
        breaker,
        quota: `${quota.used ?? '?'} of ${quota.perMinute} a minute`,
        reason,
      })),
    ),
    table(Object.entries(health.streams).map(([stream, { status, reason }]) => ({ stream, status, reason }))),
    table(
      runs.map(({ id, status, started, result }) => ({
        run: id,
        status,
        started: `${started.slice(0, 19)}Z`,
        result,
      })),
    ),
  ];
  return print(paragraphs(...sections));
}

export function addStatusCommand(program: Command): void {
  program
    .command('status')
    .description('show the services, their health, the providers and the latest runs')
    .option('--show-secrets', 'print passwords in URLs')
    .addOption(formatOption('table', 'json'))
    .action(({ format, showSecrets = false }: { format: Format; showSecrets?: boolean }, command: Command) =>
      withApp(command, {}, (app) => showStatus(app, format, showSecrets)),
    );
}
