import type { Command } from 'commander';
import { count } from '../../base/words.js';
import { describeHoles, type Hole } from '../../ingest/plan/holes.js';
import { type Finding, SEVERITIES } from '../../market/finding.js';
import { describeRange } from '../../market/ranges.js';
import type { QualitySummary } from '../../quality/contract.js';
import type { Scorecard } from '../../quality/report.js';
import { symbolArguments } from '../arguments.js';
import {
  checkNow,
  reportOn,
  SCORE_COLUMNS,
  type SelectionOptions,
  selected,
  withSelection,
} from '../checks.js';
import { formatOption, paragraphs, print, printJson, printRows, type Row, table } from '../output.js';
import { EVERYTHING, withApp } from '../session.js';

const FINDINGS_SHOWN = 50;

/** The worst first. */
function findingRows(findings: readonly Finding[]): Row[] {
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
  holes: readonly Hole[],
  summary: QualitySummary,
): string {
  const notable = findings.filter(({ status, severity }) => status === 'open' && severity !== 'info');
  const rest = findings.length - Math.min(notable.length, FINDINGS_SHOWN);
  const mended =
    summary.resolved > 0
      ? ` ${count(summary.resolved, 'finding')} got resolved, in ${count(summary.requests, 'request')}.`
      : '';
  const { critical, warning } = summary.open;
  return paragraphs(
    table(symbols, SCORE_COLUMNS),
    table(findingRows(notable).slice(0, FINDINGS_SHOWN)),
    holes.length > 0 ? `${describeHoles(holes)}.\n` : '',
    `${count(symbols.length, 'symbol')}: ${count(critical, 'critical finding')} and ${count(warning, 'warning')} open.${mended}\n` +
      (rest > 0 ? `"barkeep findings list" has ${rest} more, with notes and what is acknowledged.\n` : ''),
  );
}

export function addQualityCommand(program: Command): void {
  withSelection(program.command('quality'))
    .description('check the bars, mend what can be, and grade each symbol')
    .option('--no-mend', 'fetch nothing')
    .option('--detach', 'start the check and return at once')
    .addOption(formatOption())
    .action((given: string[], flags: SelectionOptions & { mend: boolean }, command: Command) =>
      withApp(command, { start: EVERYTHING }, async (app) => {
        const options = { ...flags, symbols: symbolArguments(given) };
        const instruments = await selected(app, options);
        const summary = await checkNow(app, options);
        if (!summary) return;
        const { symbols, findings, holes } = await reportOn(app, instruments, options);
        if (options.format === 'json')
          await printJson({ ...summary, simulated: app.simulated, symbols, findings });
        else if (options.format === 'csv') await printRows('csv', SCORE_COLUMNS, [symbols]);
        else await print(describe(symbols, findings, holes, summary));
        if (summary.open.critical > 0) process.exitCode = 1;
      }),
    );
}
