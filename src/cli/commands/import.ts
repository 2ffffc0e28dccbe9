import type { Command } from 'commander';
import { parseInput } from '../../base/input.js';
import { importOptions } from '../../import/options.js';
import { describeCounts, type FileReport } from '../../import/summary.js';
import { type Format, formatOption, lines, print, printJson, tell, warn } from '../output.js';
import { interruption, withApp } from '../session.js';

async function printReport(report: FileReport): Promise<void> {
  if (report.error) return;
  const topics = { ...report.understood, ...(report.next && { stored: describeCounts(report) }) };
  const details = Object.entries(topics).map(([topic, text]) => `  ${topic.padEnd(8)} ${text}`);
  await print(lines([report.file, ...details]));
}

export function addImportCommand(program: Command): void {
  program
    .command('import')
    .description('load bars from CSV, JSON or Parquet, plain, gzipped or zipped')
    .argument('<inputs...>', 'files, folders or http(s) URLs')
    .option('--symbol <ticker>', "whose bars they are (default: from the file, or the file's name)")
    .option('--source <name>', 'the name to keep them under (default: import, or import-BASIS)')
    .option('--basis <basis>', 'raw as traded, split if adjusted for splits, all if for dividends too')
    .option('--date-order <order>', 'day-first or month-first')
    .option('--decimal <mark>', 'point or comma')
    .option('--timezone <zone>', 'the zone of times that have none, such as America/New_York')
    .option('--stamps <which>', "whether a time is its minute's start or end (default: start)")
    .option(
      '--timeframe <size>',
      "1d or 1m: confirms that sparse rows are each one day's or one minute's bar",
    )
    .option('--columns <names>', 'the columns in order, such as date,open,high,low,close,volume')
    .option('--divide-by <number>', 'for prices that are scaled, such as 10000')
    .option('--close-only', 'store the close as all four prices, where the file has no others')
    .option(
      '--adjusted-alike',
      "join the source's bars of other days, which you know to be adjusted the same",
    )
    .option('--dry-run', 'say what is understood, and store nothing')
    .addOption(formatOption('table', 'json'))
    .action((inputs: string[], { format, ...given }: { format: Format }, command: Command) => {
      const options = parseInput(importOptions, given);
      return withApp(command, {}, async (app) => {
        const { importFiles } = await import('../../import/index.js');
        const stop = new AbortController();
        void interruption().then(() => stop.abort(new Error('Interrupted. Run it again to finish.')));
        const summary = await importFiles(app, inputs, options, stop.signal, async (report) => {
          if (format === 'table') await printReport(report);
          if (report.error) tell(report.error);
          warn(report.warnings);
        });
        const next = summary.files.find((report) => report.next)?.next;
        if (format === 'json') await printJson(summary);
        else await print(`${summary.message}\n`);
        if (next) tell(`Read them with: ${next}`);
        process.exitCode = { complete: 0, incomplete: 1, failed: 2 }[summary.status];
      });
    });
}
