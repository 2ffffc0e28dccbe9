import type { Command } from 'commander';
import { UsageError } from '../../base/errors.js';
import { parseInput } from '../../base/input.js';
import { count } from '../../base/words.js';
import type { ExportContext, ExportSummary } from '../../export/index.js';
import { EXPORT_FORMATS, exportOptions, MATRIX_VALUES } from '../../export/options.js';
import { symbolArguments } from '../arguments.js';
import { withBarOptions } from '../bar-options.js';
import { print, tell, warn } from '../output.js';
import { ProgressBar } from '../progress.js';
import { interruption, withApp } from '../session.js';

type Work = (context: ExportContext, signal: AbortSignal) => Promise<ExportSummary>;

async function workFor(
  symbols: string[],
  { manifest, ...given }: { manifest?: string; out: string },
): Promise<Work> {
  const { exportBars, repeatExport } = await import('../../export/index.js');
  if (manifest === undefined) {
    const options = parseInput(exportOptions, { ...given, symbols: symbolArguments(symbols) });
    return (context, signal) => exportBars(context, options, signal);
  }
  if (symbols.length > 0 || Object.keys(given).length > 1)
    throw new UsageError('A manifest already says what to export. Give only --out with it.');
  return (context, signal) => repeatExport(context, { manifest, out: given.out }, signal);
}

function report({ out, manifest, asOf, symbols, bars, files }: ExportSummary): string {
  return [
    `Exported ${count(bars, 'bar')} of ${count(symbols, 'symbol')} to ${out}, as of ${asOf}.`,
    `${count(files.written, 'file')} written, ${files.unchanged} unchanged, ${files.removed} removed. Manifest: ${manifest}\n`,
  ].join('\n');
}

export function addExportCommand(program: Command): void {
  withBarOptions(program.command('export').description('write stored bars to files'))
    .option('--all', 'every instrument that has bars')
    .option('--format <format>', EXPORT_FORMATS.join(', '))
    .requiredOption('--out <path>', 'a folder for qlib and for parquet bars, and otherwise a file')
    .option('--matrix <value>', `a row a date and a column a symbol, of ${MATRIX_VALUES.join(', ')}`)
    .option(
      '--min-coverage <share>',
      'leave out of the matrix a symbol with less of its rows, as in 0.9',
      Number,
    )
    .option('--zscore <bars>', 'give each cell as a z-score among that many bars up to it', Number)
    .option('--correlation', "also write the correlations of the matrix's columns")
    .option('--manifest <path>', 'make the data set of an earlier export again')
    .action(async (symbols: string[], options: { out: string }, command: Command) => {
      const work = await workFor(symbols, options);
      await withApp(command, {}, async ({ database, cache, now, simulated }) => {
        const stop = new AbortController();
        void interruption().then(() => stop.abort(new Error('Cancelled. No file was changed.')));
        const bar = new ProgressBar(tell);
        const onProgress: ExportContext['onProgress'] = (progress) =>
          bar.show({ step: 'Exporting', ...progress });
        const summary = await work({ database, cache, now, simulated, onProgress }, stop.signal).finally(() =>
          bar.clear(),
        );
        warn(summary.warnings);
        await print(report(summary));
      });
    });
}
