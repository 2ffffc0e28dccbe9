import type { Command } from 'commander';
import { NotFoundError, UsageError } from '../../base/errors.js';
import { formatNumber } from '../../base/words.js';
import type { SyncSummary } from '../../fundamentals/contract.js';
import type { FundamentalsSyncInput } from '../../fundamentals/input.js';
import {
  type FundamentalsQuery,
  parseFundamentalsQuery,
  queryFundamentals,
  SECTIONS,
  type SectionRows,
} from '../../fundamentals/query.js';
import type { App } from '../../runtime/app.js';
import { requireSymbol, requireWellFormed } from '../../symbols/resolve.js';
import { onOption } from '../arguments.js';
import { runWorkflow } from '../follow.js';
import { describeSections } from '../fundamentals-tables.js';
import {
  type Format,
  formatOption,
  print,
  printable,
  printJson,
  printRows,
  type Row,
  tell,
} from '../output.js';
import { EVERYTHING, withApp } from '../session.js';

interface Options {
  readonly universe?: string;
  readonly on?: string;
  readonly refresh?: boolean;
  readonly force?: boolean;
  readonly detach?: boolean;
  readonly format: Format;
}

const LONG_COLUMNS = ['section', 'entry', 'item', 'value', 'currency', 'firstSeen'];

/** One value a line, so that sections of any shape fit one CSV. `entry` is a period, or a list's row number. */
function lengthwise({ section, columns, rows }: SectionRows): Row[] {
  return rows.flatMap((row, index): Row[] => {
    if (columns.includes('item'))
      return [{ ...row, section, entry: row.period && `${row.period} ${row.periodEnd}` }];
    const items = columns.filter((column) => column !== 'firstSeen');
    return items.map((item) => ({
      section,
      entry: index + 1,
      item,
      value: row[item],
      firstSeen: row.firstSeen,
    }));
  });
}

async function show(
  app: App,
  typed: string,
  query: FundamentalsQuery,
  { format, on }: Options,
): Promise<void> {
  const fetchIt = `Fetch it with: barkeep fundamentals ${typed} --refresh`;
  const { id, symbol } = await requireSymbol(app.database.db, typed, on).catch((error: unknown) => {
    throw error instanceof NotFoundError
      ? new NotFoundError(`Nothing is stored for ${typed}. ${fetchIt}`)
      : error;
  });
  const period = query.period ?? (format === 'table' ? 'annual' : undefined);
  const sections = await queryFundamentals(app.database, id, { ...query, period });
  if (sections.every(({ rows }) => rows.length === 0)) {
    const what = `No ${query.section ?? 'company'} data of ${symbol}`;
    tell(
      query.asOf ? `${what} had been seen by ${query.asOf.toISOString()}.` : `${what} is stored. ${fetchIt}`,
    );
  }
  if (format === 'table') return print(describeSections(symbol, sections));

  const label = app.simulated ? { symbol, simulated: true } : { symbol };
  const only = query.section && sections[0];
  if (format === 'json' && !only) {
    return printJson({
      ...label,
      ...Object.fromEntries(sections.map(({ section, rows }) => [section, rows])),
    });
  }
  const rows = (only ? only.rows : sections.flatMap(lengthwise)).map((row) => ({ ...row, ...label }));
  await printRows(format, [...Object.keys(label), ...(only ? only.columns : LONG_COLUMNS)], [rows]);
}

function describeSync({ message, failures, failed }: SyncSummary): string {
  const more = failed - failures.length;
  const lines = [
    message,
    ...failures.map(({ symbol, reason }) => `${symbol}: ${reason}`),
    ...(more > 0 ? [`${formatNumber(more)} more are in data_ingestion.fundamentals_checks.`] : []),
  ];
  return lines.map(printable).join('\n');
}

async function sync(
  app: App,
  input: FundamentalsSyncInput,
  options: Options,
): Promise<SyncSummary | undefined> {
  const summary = await runWorkflow<SyncSummary>(app, 'fundamentalsSync', input, options);
  if (summary?.status === 'incomplete') process.exitCode = 1;
  return summary;
}

async function syncTracked(app: App, options: Options): Promise<void> {
  const summary = await sync(
    app,
    { force: options.force, universe: options.universe, on: options.on },
    options,
  );
  if (!summary) return;
  if (options.format === 'json') await printJson(app.simulated ? { ...summary, simulated: true } : summary);
  else await print(`${describeSync(summary)}\n`);
}

export function addFundamentalsCommand(program: Command): void {
  program
    .command('fundamentals')
    .description("print a company's profile, statistics, holders and statements")
    .argument('[symbol]', 'a ticker')
    .option('--section <name>', `one in full: ${SECTIONS.join(', ')}`)
    .option('--period <period>', 'annual or quarterly (default: annual in a table, otherwise both)')
    .option('--as-of <time>', 'what Barkeep held at that time')
    .option('--refresh', 'fetch it first; with no symbol, sync the tracked ones')
    .option('--universe <name>', "with --refresh and no symbol, a universe's members")
    .addOption(onOption())
    .option('--force', 'with --refresh, also those that were fetched recently')
    .option('--detach', 'with --refresh, start the run and return at once')
    .addOption(formatOption())
    .action((symbol: string | undefined, options: Options, command: Command) => {
      const { refresh, force, detach, format, universe, on, ...selection } = options;
      const query = parseFundamentalsQuery(selection);
      if (!refresh && (force || detach))
        throw new UsageError('--force and --detach go with --refresh. Add it.');
      if (symbol === undefined) {
        if (refresh && Object.keys(selection).length === 0 && format !== 'csv') {
          return withApp(command, { start: EVERYTHING }, (app) => syncTracked(app, options));
        }
        throw new UsageError('Name a symbol, such as AAPL, or sync the tracked ones with --refresh alone.');
      }
      if (universe) throw new UsageError('Give either a symbol or --universe, not both.');
      requireWellFormed([symbol]);
      return withApp(command, refresh ? { start: EVERYTHING } : {}, async (app) => {
        const summary = refresh && (await sync(app, { symbols: [symbol], on, force: true }, options));
        if (summary) tell(describeSync(summary));
        if (!detach) await show(app, symbol, query, options);
      });
    });
}
