import type { Command } from 'commander';
import { UsageError } from '../../base/errors.js';
import { isTickKind } from '../../market/dataset.js';
import type { Instrument } from '../../market/instrument.js';
import { type BarQuery, parseBarQuery } from '../../query/bar-query.js';
import { queryEach } from '../../query/bars.js';
import { backfillCommand, timeframeToFetch } from '../../query/hints.js';
import { columnsOf } from '../../query/rows.js';
import type { App } from '../../runtime/app.js';
import type { Db } from '../../store/database.js';
import { type Selection, selectInstruments } from '../../symbols/selection.js';
import { symbolArguments } from '../arguments.js';
import { withBarOptions } from '../bar-options.js';
import { type Format, formatOption, printRows, type Row, tell, warn } from '../output.js';
import { withApp } from '../session.js';

async function* rowsOf(
  db: Db,
  app: App,
  instruments: readonly Instrument[],
  query: BarQuery,
): AsyncIterable<Row[]> {
  for await (const { instrument, bars, warnings } of queryEach(db, app, instruments, query)) {
    warn(warnings);
    if (bars.length === 0) {
      const fix = backfillCommand(instrument, timeframeToFetch(query), query);
      tell(`No bars of ${instrument.symbol} match. Fetch some with: ${fix}`);
    }
    yield app.simulated ? bars.map((bar) => ({ ...bar, simulated: true })) : bars;
  }
}

export function addBarsCommand(program: Command): void {
  withBarOptions(program.command('bars').description('print stored bars'))
    .addOption(formatOption())
    .action(
      (
        symbols: string[],
        { format, universe, on, ...options }: { format: Format } & Selection,
        command: Command,
      ) => {
        if ('timeframe' in options && isTickKind(options.timeframe))
          throw new UsageError(
            `Those are not bars. Print them with: barkeep ticks SYMBOL --kind ${options.timeframe}`,
          );
        const query = parseBarQuery(options);
        return withApp(command, {}, async (app) => {
          const selection = {
            symbols: symbolArguments(symbols),
            universe,
            on,
            from: query.from,
            to: query.to,
          };
          const { instruments, warnings } = await selectInstruments(app.database.db, selection, app.now());
          warn(warnings);
          const columns = columnsOf(query);
          await app.database.snapshot((db) =>
            printRows(
              format,
              app.simulated ? [...columns, 'simulated'] : columns,
              rowsOf(db, app, instruments, query),
            ),
          );
        });
      },
    );
}
