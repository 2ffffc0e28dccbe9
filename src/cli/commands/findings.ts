import { type Command, Option } from 'commander';
import { z } from 'zod';
import { UsageError } from '../../base/errors.js';
import { isoDate, parseInput } from '../../base/input.js';
import { count } from '../../base/words.js';
import { FINDING_STATUSES, type FindingStatus } from '../../market/finding.js';
import {
  excludeBar,
  FIXABLE_KINDS,
  type Fix,
  fixAction,
  nameOf,
  parseActionValue,
  restoreBar,
  VALUE_FORMS,
} from '../../quality/fixes.js';
import { setFindingStatus } from '../../quality/lifecycle.js';
import type { App } from '../../runtime/app.js';
import { readFindings } from '../../store/quality/findings.js';
import { listOverrides } from '../../store/quality/overrides.js';
import { requireSymbol } from '../../symbols/resolve.js';
import { selectsAny } from '../../symbols/selection.js';
import { symbolArguments } from '../arguments.js';
import { rangeOf, type SelectionOptions, selected, withSelection } from '../checks.js';
import { type Format, formatOption, printJson, printRows, tell } from '../output.js';
import { withApp } from '../session.js';

function findingIds(given: readonly string[]): number[] {
  const bad = given.find((text) => !/^\d{1,9}$/.test(text));
  if (bad)
    throw new UsageError(
      `${JSON.stringify(bad.slice(0, 40))} is not a finding's id. See: barkeep findings list`,
    );
  return given.map(Number);
}

export function addFindingsCommands(program: Command): void {
  const findings = program
    .command('findings')
    .description('see and acknowledge what the quality checks have found');

  withSelection(findings.command('list'))
    .description('list findings, of every symbol unless some are named')
    .addOption(new Option('--status <status>', 'default: open and acknowledged').choices(FINDING_STATUSES))
    .addOption(formatOption())
    .action((given: string[], flags: SelectionOptions & { status?: FindingStatus }, command: Command) =>
      withApp(command, {}, async (app) => {
        const options = { ...flags, symbols: symbolArguments(given) };
        const instrumentIds = selectsAny(options)
          ? (await selected(app, options)).map(({ id }) => id)
          : undefined;
        const statuses = options.status ? [options.status] : (['open', 'acknowledged'] as const);
        const found = await readFindings(app.database.db, {
          instrumentIds,
          range: rangeOf(options),
          statuses,
        });
        if (options.format === 'json') return printJson(found);
        if (found.length === 0) tell('There are none.');
        const rows = found.map(({ id, symbol, from, to, severity, status, check, message, note }) => ({
          id,
          symbol,
          from,
          to,
          severity,
          status,
          check,
          message,
          note,
        }));
        return printRows(
          options.format,
          ['id', 'symbol', 'from', 'to', 'severity', 'status', 'check', 'message', 'note'],
          [rows],
        );
      }),
    );

  for (const [name, status, description] of [
    ['acknowledge', 'acknowledged', 'accept findings, so that they no longer alert or lower a grade'],
    ['reopen', 'open', 'take back an acknowledgement'],
  ] as const) {
    findings
      .command(name)
      .description(description)
      .argument('<ids...>')
      .option('--reason <text>', 'why')
      .action((given: string[], { reason }: { reason?: string }, command: Command) => {
        const ids = findingIds(given);
        return withApp(command, {}, async (app) => {
          const { length } = await setFindingStatus(app.database, ids, status, reason ?? null);
          tell(`${count(length, 'finding')} now ${status}.`);
        });
      });
  }
}

function fixing(
  command: Command,
  symbol: string,
  day: string,
  apply: (app: App, fix: Fix) => Promise<string>,
): Promise<void> {
  const { date } = parseInput(z.object({ date: isoDate }), { date: day });
  const { reason } = command.opts<{ reason: string }>();
  return withApp(command, {}, async (app) => {
    tell(await apply(app, { instrument: await requireSymbol(app.database.db, symbol), date, reason }));
  });
}

export function addFixCommands(program: Command): void {
  const fix = program
    .command('fix')
    .description('exclude a bar or correct a corporate event; --as-of still shows the past');
  const fixCommand = (name: string, description: string): Command =>
    fix
      .command(name)
      .description(description)
      .argument('<symbol>')
      .argument('<date>')
      .requiredOption('--reason <text>', 'why');

  for (const [name, change, description] of [
    ['exclude', excludeBar, 'take a daily bar out of the best-source series'],
    ['restore', restoreBar, 'put an excluded bar back'],
  ] as const) {
    fixCommand(name, description)
      .option('--source <name>', "this source's bar (default: every source's)")
      .action((symbol: string, date: string, { source }: { source?: string }, command: Command) =>
        fixing(command, symbol, date, (app, what) => change(app.database, what, source?.toLowerCase())),
      );
  }

  for (const kind of FIXABLE_KINDS) {
    fixCommand(nameOf(kind), `set the ${nameOf(kind)} of an ex-date, over what any source says`)
      .argument('<value>', `${VALUE_FORMS[kind]}; none; or reset`)
      .action((symbol: string, date: string, text: string, _: unknown, command: Command) => {
        const value = parseActionValue(kind, text);
        return fixing(command, symbol, date, (app, what) => fixAction(app.database, what, kind, value));
      });
  }

  fix
    .command('list')
    .description('list the exclusions and corrections in force')
    .addOption(formatOption())
    .action(({ format }: { format: Format }, command: Command) =>
      withApp(command, {}, async (app) => {
        const overrides = await listOverrides(app.database.db);
        await printRows(format, ['symbol', 'date', 'what', 'since', 'reason'], [overrides]);
      }),
    );
}
