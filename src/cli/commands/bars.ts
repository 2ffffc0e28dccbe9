import type { Command } from 'commander';
import { UsageError } from '../../base/errors.js';
import { isTickKind } from '../../market/dataset.js';
import type { Instrument } from '../../market/instrument.js';
import { namesContract } from '../../market/option-contract.js';
import { type BarQuery, parseBarQuery } from '../../query/bar-query.js';
import { queryEach } from '../../query/bars.js';
import { backfillCommand, timeframeToFetch } from '../../query/hints.js';
import { queryContractBars } from '../../query/options/option-bars.js';
import { columnsOf } from '../../query/rows.js';
import type { App } from '../../runtime/app.js';
import type { Db } from '../../store/database.js';
import { type Selection, selectInstruments, selectsAny } from '../../symbols/selection.js';
import { symbolArguments } from '../arguments.js';
import { withBarOptions } from '../bar-options.js';
import { type Format, formatOption, printRows, type Row, tell, warn } from '../output.js';
import { withApp } from '../session.js';

interface Options extends Selection {
  readonly format: Format;
  readonly timeframe?: string;
}

function shown(
  { simulated }: App,
  { bars, warnings }: { bars: Row[]; warnings: readonly string[] },
  ifNone: string,
): Row[] {
  warn(warnings);
  if (bars.length === 0) tell(ifNone);
  return simulated ? bars.map((bar) => ({ ...bar, simulated })) : bars;
}

async function* rowsOf(
  db: Db,
  app: App,
  instruments: readonly Instrument[],
  query: BarQuery,
): AsyncIterable<Row[]> {
  for await (const { instrument, ...series } of queryEach(db, app, instruments, query)) {
    const fix = backfillCommand(instrument, timeframeToFetch(query), query);
    yield shown(app, series, `No bars of ${instrument.symbol} match. Fetch some with: ${fix}`);
  }
}

async function* contractRows(
  app: App,
  contracts: readonly string[],
  query: BarQuery & Selection,
): AsyncIterable<Row[]> {
  for (const contract of contracts) {
    const { symbol, ...series } = await queryContractBars(app, contract, query);
    const fix = `barkeep backfill ${symbol} --timeframe ${timeframeToFetch(query)}`;
    yield shown(app, series, `No bars of ${symbol} match. Unless it did not trade, fetch some with: ${fix}`);
  }
}

function printBars(
  typed: string[],
  { format, universe, on, ...options }: Options,
  command: Command,
): Promise<void> {
  if (isTickKind(options.timeframe))
    throw new UsageError(
      `Those are not bars. Print them with: barkeep ticks SYMBOL --kind ${options.timeframe}`,
    );
  const query = parseBarQuery(options);
  const all = symbolArguments(typed);
  const [contracts, symbols] = [all.filter(namesContract), all.filter((text) => !namesContract(text))];
  return withApp(command, {}, async (app) => {
    const selection = { symbols, universe, on, from: query.from, to: query.to };
    const { instruments, warnings } =
      contracts.length > 0 && !selectsAny(selection)
        ? { instruments: [], warnings: [] }
        : await selectInstruments(app.database.db, selection, app.now());
    warn(warnings);
    const columns = [...columnsOf(query), ...(app.simulated ? ['simulated'] : [])];
    async function* rows(db: Db): AsyncIterable<Row[]> {
      yield* rowsOf(db, app, instruments, query);
      yield* contractRows(app, contracts, { ...query, on });
    }
    await app.database.snapshot((db) => printRows(format, columns, rows(db)));
  });
}

export function addBarsCommand(program: Command): void {
  withBarOptions(
    program.command('bars').description('print the stored bars of stocks, or of named option contracts'),
  )
    .addOption(formatOption())
    .action(printBars);
}
