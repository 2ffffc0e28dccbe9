import type { Command } from 'commander';
import { UsageError } from '../../base/errors.js';
import { someOf } from '../../base/words.js';
import type { Summary } from '../../ingest/contract.js';
import { PROVIDER_NAMES } from '../../providers/registry.js';
import type { App } from '../../runtime/app.js';
import { listSymbols, type SymbolListing } from '../../store/symbols/tracking.js';
import { requireWellFormed } from '../../symbols/resolve.js';
import { referencesIn, type Selection, selectInstruments, selectsAny } from '../../symbols/selection.js';
import { listTracked, track, untrack } from '../../symbols/tracked.js';
import { dateOption, onOption, symbolArguments, universeOption } from '../arguments.js';
import { runWorkflow } from '../follow.js';
import { type Format, formatOption, printRows, tell, warn } from '../output.js';
import { report } from '../reports.js';
import { EVERYTHING, withApp } from '../session.js';
import { addRegistryCommands } from './registry.js';
import { addSelectCommand } from './select.js';

interface ListOptions extends Selection {
  readonly all?: boolean;
  readonly needingData?: string;
  readonly format: Format;
}

async function chosen(app: App, options: ListOptions): Promise<SymbolListing[]> {
  const { db } = app.database;
  if (!selectsAny(options)) return options.all ? listSymbols(db, 'all') : listTracked(app);
  const { instruments, warnings } = await selectInstruments(db, options, app.now());
  warn(warnings);
  return listSymbols(
    db,
    instruments.map(({ id }) => id),
  );
}

async function list(app: App, options: ListOptions): Promise<void> {
  const { format, needingData: date } = options;
  const listed = await chosen(app, options);
  if (date) {
    const { needingData } = await import('../../ingest/plan/outstanding.js');
    const needs = await needingData(
      app.database.db,
      listed.map(({ id }) => id),
      date,
      PROVIDER_NAMES,
      app.now(),
    );
    if (needs.length === 0) tell(`Nothing is left to fetch for ${date}.`);
    return printRows(format, ['symbol', 'lastAttempt', 'lastError'], [needs]);
  }
  const tracked = options.all || selectsAny(options) ? ['tracked'] : [];
  const columns = ['id', 'symbol', 'name', 'exchange', 'status', ...tracked, 'firstBar', 'lastBar'];
  return printRows(format, columns, [listed]);
}

export function addSymbolsCommands(program: Command): void {
  const symbols = program.command('symbols').description('choose and look up symbols');

  addRegistryCommands(symbols);
  addSelectCommand(symbols);

  symbols
    .command('list')
    .description('list the tracked symbols, or some others')
    .argument('[symbols...]', 'tickers or wildcards')
    .option('--all', 'every symbol in the registry')
    .addOption(universeOption())
    .addOption(onOption())
    .addOption(
      dateOption('needing-data', 'only those whose bar of this day is still to fetch, with the last error'),
    )
    .addOption(formatOption())
    .action((given: string[], options: ListOptions, command: Command) =>
      withApp(command, {}, (app) => list(app, { ...options, symbols: symbolArguments(given) })),
    );

  symbols
    .command('add')
    .description('track symbols, and fill their history unless ENABLE_HISTORICAL_BACKFILL is false')
    .argument('[symbols...]', 'tickers or wildcards')
    .addOption(universeOption())
    .addOption(onOption())
    .option('--detach', 'do not wait for the history')
    .addOption(formatOption('table', 'json'))
    .action(
      (given: string[], options: { detach?: boolean; format: Format } & Selection, command: Command) => {
        const selection = { ...options, symbols: symbolArguments(given) };
        if (!selectsAny(selection)) throw new UsageError('Name the symbols to track, or a --universe.');
        requireWellFormed(selection.symbols);
        return withApp(command, { start: EVERYTHING }, async (app) => {
          const { references, warnings } = await referencesIn(app.database.db, selection, app.now());
          warn(warnings);
          const added = await track(app, references);
          tell(
            `Tracking ${someOf(
              added.map(({ symbol }) => symbol),
              20,
            )}.`,
          );
          if (!app.config.fillHistory || added.length === 0) return;
          // Loaded late, like all planning code: most commands never need it.
          await (await import('../../spec/wants.js')).wantHistoryOfAdded(app.database.db, app.config);
          const summary = await runWorkflow<Summary>(
            app,
            'backfill',
            { symbols: added.map(({ id }) => `id:${id}`) },
            options,
          );
          await report(summary, options.format, app.simulated);
        });
      },
    );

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
