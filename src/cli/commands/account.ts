import { Argument, type Command } from 'commander';
import type { MonitorSummary } from '../../accounts/contract.js';
import { accountReport, ageOf, chooseAccount } from '../../accounts/report.js';
import { UsageError } from '../../base/errors.js';
import { requireOrder } from '../../base/input.js';
import type { App } from '../../runtime/app.js';
import type { Account } from '../../store/accounts/accounts.js';
import { fieldsOfLedger, type Ledger, readLedger } from '../../store/accounts/reads.js';
import { describeAccount, describeAge, describeOrdersAge, POSITION_COLUMNS } from '../account-tables.js';
import { dateOption } from '../arguments.js';
import { runWorkflow } from '../follow.js';
import { type Format, formatOption, print, printJson, printRows, type Row, tell } from '../output.js';
import { EVERYTHING, withApp } from '../session.js';

type List = 'positions' | Ledger;

interface Options {
  readonly refresh?: boolean;
  readonly account?: string;
  readonly from?: string;
  readonly to?: string;
  readonly format: Format;
}

/** Orders first, so that the balances are the fresher. */
async function refresh(app: App, { format }: Options): Promise<void> {
  for (const type of ['orderMonitor', 'accountMonitor'] as const) {
    const summary = await runWorkflow<MonitorSummary>(app, type, {}, { format });
    if (summary?.status !== 'incomplete') continue;
    tell(summary.message);
    process.exitCode = 1;
  }
}

function simulatedLabel({ simulated }: App): Row {
  return simulated ? { simulated } : {};
}

/** Each exported row says whose it is. */
function printList(
  app: App,
  { environment, account }: Account,
  columns: string[],
  rows: readonly Row[],
  format: Format,
): Promise<void> {
  const label = format === 'table' ? {} : { environment, account, ...simulatedLabel(app) };
  return printRows(format, [...columns, ...Object.keys(label)], [rows.map((row) => ({ ...row, ...label }))]);
}

async function show(app: App, list: List | undefined, options: Options): Promise<void> {
  const { database, config, now } = app;
  const { format } = options;
  const account = await chooseAccount(database.db, config.accounts.login, options.account);
  if (list && list !== 'positions') {
    tell(describeOrdersAge(ageOf(account.ordersCheckedAt, now())));
    const rows = await readLedger(database.db, account.id, list, options);
    return printList(app, account, fieldsOfLedger(list), rows, format);
  }
  const report = await database.snapshot((db) => accountReport(db, account, now()));
  if (!list && format === 'table') return print(describeAccount(report));
  if (!list && format === 'json') return printJson({ ...simulatedLabel(app), ...report });
  tell(describeAge(report));
  return printList(
    app,
    account,
    POSITION_COLUMNS,
    report.positions.map((position) => ({ ...position })),
    format,
  );
}

export function addAccountCommand(program: Command): void {
  program
    .command('account')
    .description("show the Alpaca account's balances, positions, open orders and fills")
    .addArgument(
      new Argument('[list]', 'print one list in full').choices([
        'positions',
        'orders',
        'fills',
        'activities',
      ]),
    )
    .option('--refresh', 'read it from Alpaca first')
    .option('--account <name>', "paper, live or an account's id (default: the one that the keys lead to)")
    .addOption(dateOption('from', 'first day of orders, fills or activities'))
    .addOption(dateOption('to', 'last day'))
    .addOption(formatOption())
    .action((list: List | undefined, options: Options, command: Command) => {
      requireOrder(options.from, options.to);
      if ((options.from || options.to) && (!list || list === 'positions')) {
        throw new UsageError('--from and --to go with orders, fills or activities. Name one of them.');
      }
      return withApp(command, options.refresh ? { start: EVERYTHING } : {}, async (app) => {
        if (options.refresh) await refresh(app, options);
        await show(app, list, options);
      });
    });
}
