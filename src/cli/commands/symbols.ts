import type { Command } from 'commander';
import { someOf } from '../../base/words.js';
import type { Summary } from '../../ingest/contract.js';
import { listSymbols } from '../../store/tracking.js';
import { requireWellFormed } from '../../symbols/resolve.js';
import { listTracked, track, untrack } from '../../symbols/tracked.js';
import { symbolArguments } from '../arguments.js';
import { runWorkflow } from '../follow.js';
import { type Format, formatOption, printRows, tell } from '../output.js';
import { report } from '../reports.js';
import { EVERYTHING, withApp } from '../session.js';

export function addSymbolsCommands(program: Command): void {
  const symbols = program.command('symbols').description('choose and look up symbols');

  symbols
    .command('list')
    .description('list the tracked symbols')
    .option('--all', 'every symbol in the registry')
    .addOption(formatOption())
    .action(({ all, format }: { all?: boolean; format: Format }, command: Command) =>
      withApp(command, {}, async (app) => {
        const listed = await (all ? listSymbols(app.database.db, 'all') : listTracked(app));
        const columns = [
          'symbol',
          'name',
          'exchange',
          'status',
          ...(all ? ['tracked'] : []),
          'firstBar',
          'lastBar',
        ];
        await printRows(format, columns, [listed.map((each) => ({ ...each }))]);
      }),
    );

  symbols
    .command('add')
    .description('track symbols, and fill their history unless ENABLE_HISTORICAL_BACKFILL is false')
    .argument('<symbols...>')
    .option('--detach', 'do not wait for the history')
    .addOption(formatOption('table', 'json'))
    .action((given: string[], options: { detach?: boolean; format: Format }, command: Command) => {
      requireWellFormed(symbolArguments(given));
      return withApp(command, { start: EVERYTHING }, async (app) => {
        const added = (await track(app, symbolArguments(given))).map(({ symbol }) => symbol);
        tell(`Tracking ${someOf(added, 20)}.`);
        if (!app.config.fillHistory || added.length === 0) return;
        const summary = await runWorkflow<Summary>(app, 'backfill', { symbols: added }, options);
        await report(summary, options.format, app.simulated);
      });
    });

  symbols
    .command('remove')
    .description('stop tracking symbols; their history stays')
    .argument('<symbols...>')
    .action((given: string[], _: unknown, command: Command) =>
      withApp(command, {}, async (app) => {
        const removed = (await untrack(app, symbolArguments(given))).map(({ symbol }) => symbol);
        tell(`No longer tracking ${someOf(removed, 20)}. Stored bars stay.`);
      }),
    );
}
