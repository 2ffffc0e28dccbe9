import type { Command } from 'commander';
import { testNotice } from '../../alerts/notice.js';
import { post } from '../../alerts/webhook.js';
import { UsageError } from '../../base/errors.js';
import type { App } from '../../runtime/app.js';
import { listNotices } from '../../store/alerts/notices.js';
import { type Format, formatOption, printJson, printRows, tell } from '../output.js';
import { withApp } from '../session.js';

const SHOWN = 50;
const COLUMNS = ['time', 'type', 'topic', 'severity', 'troubles', 'open', 'delivery', 'message'];

async function list({ database }: App, format: Format): Promise<void> {
  const notices = await listNotices(database.db, SHOWN);
  if (format === 'json') return printJson(notices.map(({ body, ...state }) => ({ ...body, ...state })));
  if (notices.length === 0) tell('There have been no alerts.');
  const rows = notices.map(
    ({ body: { timestamp, type, topic, severity, counts, messages }, open, delivery }) => ({
      time: timestamp,
      type,
      topic,
      severity,
      troubles: counts.total,
      open,
      delivery,
      message: messages[0],
    }),
  );
  return printRows(format, COLUMNS, [rows]);
}

async function test({ config: { webhook, sandbox }, simulated }: App): Promise<void> {
  if (sandbox) throw new UsageError('The sandbox calls no webhook. Stop the demo, or leave out --sandbox.');
  if (!webhook) throw new UsageError('There is no webhook to test. Set BARKEEP_WEBHOOK_URL.');
  const error = await post(webhook, testNotice(Date.now(), simulated));
  if (error) throw new Error(error);
  tell(
    `The webhook accepted a test message in the ${webhook.format} format, ${webhook.key ? 'signed' : 'unsigned'}.`,
  );
}

export function addAlertsCommands(program: Command): void {
  const alerts = program.command('alerts').description('see the alerts, and test the webhook');

  alerts
    .command('list')
    .description(`list the last ${SHOWN} alerts and all-clears, newest first`)
    .addOption(formatOption())
    .action(({ format }: { format: Format }, command: Command) =>
      withApp(command, {}, (app) => list(app, format)),
    );

  alerts
    .command('test')
    .description('send a test message to the webhook')
    .action((_: unknown, command: Command) => withApp(command, {}, test));
}
