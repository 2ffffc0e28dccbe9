import type { Command } from 'commander';
import { count } from '../../base/words.js';
import { ALL_TIME, type DateRange, describeRange } from '../../market/ranges.js';
import type { QualitySummary } from '../../quality/contract.js';
import { qualityReport, type Scorecard } from '../../quality/report.js';
import { type Finding, SEVERITIES } from '../../quality/suspicion.js';
import type { App } from '../../runtime/app.js';
import { instrumentsWithBars } from '../../store/instruments.js';
import { type Selection, selectInstruments } from '../../symbols/selection.js';
import { dateOption, onOption, symbolArguments, universeOption } from '../arguments.js';
import { runWorkflow } from '../follow.js';
import { type Format, formatOption, print, printJson, printRows, type Row, table, tell } from '../output.js';
import { EVERYTHING, withApp } from '../session.js';

const FINDINGS_SHOWN = 50;

export interface SelectionOptions extends Selection {
  readonly all?: boolean;
  readonly format: Format;
}

/** Adds the arguments that choose symbols and days. */
export function withSelection(command: Command): Command {
  return command
    .argument('[symbols...]', 'tickers or wildcards (default: the tracked ones)')
    .option('--all', 'every symbol that has bars')
    .addOption(universeOption())
    .addOption(onOption())
    .addOption(dateOption('from', 'first day'))
    .addOption(dateOption('to', 'last day'));
}

export function rangeOf({ from = ALL_TIME.from, to = ALL_TIME.to }: Selection): DateRange {
  return { from, to };
}

export async function selected(app: App, options: SelectionOptions): ReturnType<typeof instrumentsWithBars> {
  if (options.all) return instrumentsWithBars(app.database.db);
  const { instruments, warnings } = await selectInstruments(app.database.db, options, app.now());
  for (const warning of warnings) tell(`Warning: ${warning}`);
  return instruments;
}

export function checkNow(
  app: App,
  options: SelectionOptions & { mend: boolean; detach?: boolean },
): Promise<QualitySummary | undefined> {
  const { symbols, universe, on, all, from, to, mend } = options;
  return runWorkflow(
    app,
    'qualityCheck',
    { symbols, universe, on, all, from, to, mend, full: true },
    options,
  );
}

export const SCORE_COLUMNS = [
  'symbol',
  'grade',
  'bars',
  'firstBar',
  'lastBar',
  'coverage',
  'longestGap',
  'critical',
  'warnings',
];

/** The worst first. */
export function findingRows(findings: readonly Finding[]): Row[] {
  return findings
    .toSorted((a, b) => SEVERITIES.indexOf(b.severity) - SEVERITIES.indexOf(a.severity))
    .map(({ id, symbol, severity, check, message, ...days }) => ({
      id,
      symbol,
      days: describeRange(days),
      severity,
      check,
      message,
    }));
}

function describe(
  symbols: readonly Scorecard[],
  findings: readonly Finding[],
  summary: QualitySummary,
): string {
  const notable = findings.filter(({ status, severity }) => status === 'open' && severity !== 'info');
  const rest = findings.length - Math.min(notable.length, FINDINGS_SHOWN);
  const mended =
    summary.resolved > 0
      ? ` ${count(summary.resolved, 'finding')} got resolved, in ${count(summary.requests, 'request')}.`
      : '';
  const { critical, warning } = summary.open;
  return [
    table(
      symbols.map((card) => ({ ...card })),
      SCORE_COLUMNS,
    ),
    table(findingRows(notable).slice(0, FINDINGS_SHOWN)),
    `${count(symbols.length, 'symbol')}: ${count(critical, 'critical finding')} and ${count(warning, 'warning')} open.${mended}\n` +
      (rest > 0 ? `"barkeep findings list" has ${rest} more, with notes and what is acknowledged.\n` : ''),
  ]
    .filter(Boolean)
    .join('\n');
}

export function addQualityCommand(program: Command): void {
  withSelection(program.command('quality'))
    .description('check the daily bars, mend what can be, and grade each symbol')
    .option('--no-mend', 'fetch nothing')
    .option('--detach', 'start the check and return at once')
    .addOption(formatOption())
    .action((given: string[], flags: SelectionOptions & { mend: boolean }, command: Command) =>
      withApp(command, { start: EVERYTHING }, async (app) => {
        const options = { ...flags, symbols: symbolArguments(given) };
        const instruments = await selected(app, options);
        const summary = await checkNow(app, options);
        if (!summary) return;
        const { symbols, findings } = await qualityReport(
          app.database.db,
          instruments,
          rangeOf(options),
          app.config.quality.maxMissing,
        );
        if (options.format === 'json')
          await printJson({ ...summary, simulated: app.simulated, symbols, findings });
        else if (options.format === 'csv')
          await printRows('csv', SCORE_COLUMNS, [symbols.map((card) => ({ ...card }))]);
        else await print(describe(symbols, findings, summary));
        if (summary.open.critical > 0) process.exitCode = 1;
      }),
    );
}
