import type { Command } from 'commander';
import { UsageError } from '../../base/errors.js';
import { parseInput } from '../../base/input.js';
import { count } from '../../base/words.js';
import type { ExportContext, ExportSummary } from '../../export/index.js';
import { EXPORT_FORMATS, EXPORT_KINDS, exportOptions, MATRIX_VALUES, rowNoun } from '../../export/options.js';
import { isTickKind } from '../../market/dataset.js';
import { symbolArguments } from '../arguments.js';
import { withBarOptions, withContractFilters } from '../bar-options.js';
import { print, tell, warn } from '../output.js';
import { ProgressBar } from '../progress.js';
import { interruption, withApp } from '../session.js';

type Work = (context: ExportContext, signal: AbortSignal) => Promise<ExportSummary>;

interface Given {
  readonly out: string;
  readonly manifest?: string;
  readonly kind?: string;
  readonly timeframe?: string;
}

async function workFor(symbols: string[], { manifest, ...given }: Given): Promise<Work> {
  const { exportBars, repeatExport } = await import('../../export/index.js');
  if (manifest === undefined) {
    // As `backfill` spells them.
    const { timeframe, ...others } = given;
    const asked = isTickKind(timeframe) && !given.kind ? { ...others, kind: timeframe } : given;
    const options = parseInput(exportOptions, { ...asked, symbols: symbolArguments(symbols) });
    return (context, signal) => exportBars(context, options, signal);
  }
  if (symbols.length > 0 || Object.keys(given).length > 1)
    throw new UsageError('A manifest already says what to export. Give only --out with it.');
  return (context, signal) => repeatExport(context, { manifest, out: given.out }, signal);
}

function report({ out, manifest, asOf, kind, symbols, bars, files }: ExportSummary): string {
  return [
    `Exported ${count(bars, rowNoun(kind))} of ${count(symbols, 'symbol')} to ${out}, as of ${asOf}.`,
    `${count(files.written, 'file')} written, ${files.unchanged} unchanged, ${files.removed} removed. Manifest: ${manifest}\n`,
  ].join('\n');
}

export function addExportCommand(program: Command): void {
  withContractFilters(
    withBarOptions(program.command('export').description('write stored bars, ticks or options to files')),
  )
    .option('--kind <kind>', `${EXPORT_KINDS.join(', ')} (default: bars)`)
    .option('--all', 'every instrument that has any')
    .option('--format <format>', EXPORT_FORMATS.join(', '))
    .requiredOption('--out <path>', 'a folder for qlib and parquet, and a file for text or a matrix')
    .option('--matrix <value>', `a row a date and a column a symbol, of ${MATRIX_VALUES.join(', ')}`)
    .option(
      '--min-coverage <share>',
      'leave out of the matrix a symbol with less of its rows, as in 0.9',
      Number,
    )
    .option('--zscore <bars>', 'give each cell as a z-score among that many bars up to it', Number)
    .option('--correlation', "also write the correlations of the matrix's columns")
    .option('--manifest <path>', 'make the data set of an earlier export again')
    .action(async (symbols: string[], options: Given, command: Command) => {
      const work = await workFor(symbols, options);
      await withApp(command, {}, async ({ database, cache, now, simulated }) => {
        const stop = new AbortController();
        void interruption().then(() => stop.abort(new Error('Cancelled. No file was changed.')));
        const bar = new ProgressBar(tell, options.kind || isTickKind(options.timeframe) ? 'row' : 'bar');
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
