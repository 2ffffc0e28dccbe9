import type { Command } from 'commander';
import { parseInput, requireOrder } from '../../base/input.js';
import type { Preview, Summary } from '../../ingest/contract.js';
import { backfillInput, dailyEodInput } from '../../ingest/input.js';
import { isTickKind } from '../../market/dataset.js';
import type { WorkflowType } from '../../runtime/runs.js';
import { onOption, symbolArguments, universeOption } from '../arguments.js';
import { type RunOptions, runWorkflow } from '../follow.js';
import { formatOption } from '../output.js';
import { report } from '../reports.js';
import { EVERYTHING, withApp } from '../session.js';

function runCommand(program: Command, name: string): Command {
  return program
    .command(name)
    .argument('[symbols...]', 'tickers or wildcards (default: the tracked ones)')
    .addOption(universeOption())
    .addOption(onOption())
    .option('--all', 'the whole market')
    .option('--source <name>', 'use this source alone')
    .option('--detach', 'start the run and return at once')
    .addOption(formatOption('table', 'json'));
}

function run(command: Command, type: WorkflowType, input: object, options: RunOptions): Promise<void> {
  return withApp(command, { start: EVERYTHING }, async (app) => {
    await report(
      await runWorkflow<Summary | Preview>(app, type, input, options),
      options.format,
      app.simulated,
    );
  });
}

export function addIngestCommands(program: Command): void {
  runCommand(program, 'backfill')
    .description('fetch what is missing of a range')
    .option('--from <date>', 'first day (default: two years ago, 28 days for minutes, or 7 for ticks)')
    .option('--to <date>', 'last day (default: the last finished session)')
    .option('--timeframe <size>', '1d or 1m for bars, or trades or quotes (default: 1d)')
    .option(
      '--options',
      "the bars of the symbols' option contracts. One contract is a symbol: O:AAPL230616C00150000",
    )
    .option('--force', 'fetch covered days again')
    .option('--events-only', 'fetch the corporate actions of stored bars, and no bar')
    .option('--dry-run', 'print the requests, their time, and the disk space of ticks')
    .action((symbols: string[], { detach, format, ...options }: RunOptions, command: Command) => {
      const input = parseInput(backfillInput, { symbols: symbolArguments(symbols), ...options });
      requireOrder(input.from, input.to);
      const noun = isTickKind(input.timeframe) ? 'row' : 'bar';
      return run(command, 'backfill', input, { detach: detach && !input.dryRun, format, noun });
    });

  runCommand(program, 'eod')
    .description('fetch the last session, reread the one before, and fill any that were missed')
    .option('--date <date>', 'the session (default: the last finished one)')
    .option('--no-wait', 'do not wait for a source that has not published it yet')
    .action((symbols: string[], { detach, format, ...options }: RunOptions, command: Command) => {
      const input = parseInput(dailyEodInput, { symbols: symbolArguments(symbols), ...options });
      return run(command, 'dailyEod', input, { detach, format });
    });
}
