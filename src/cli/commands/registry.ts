import type { Command } from 'commander';
import { UsageError } from '../../base/errors.js';
import { count, formatNumber } from '../../base/words.js';
import type { CorporateEvent } from '../../market/corporate-action.js';
import { describeRanges } from '../../market/ranges.js';
import { detailsOf, identityOf, type SymbolDetails } from '../../query/symbol-details.js';
import { countSymbols, type Delisting } from '../../store/symbols/search.js';
import { describeTickers, findInstruments } from '../../symbols/search.js';
import type { SyncSummary } from '../../symbols/sync-contract.js';
import { onOption, symbolArguments } from '../arguments.js';
import { runWorkflow } from '../follow.js';
import {
  type Format,
  formatOption,
  lines,
  paragraphs,
  print,
  printJson,
  printRows,
  table,
  tell,
} from '../output.js';
import { EVERYTHING, withApp } from '../session.js';

const ACTIONS_SHOWN = 12;

interface LookupOptions {
  readonly on?: string;
  readonly format: Format;
}

function describeEvent({ kind, value, currency, received = [] }: CorporateEvent): string {
  const figure = Number(value.toPrecision(7));
  const shares = received.map((each) => `${Number(each.shares.toPrecision(7))} ${each.ticker}`);
  const cash = [figure, currency].filter(Boolean).join(' ');
  const effect = value === 1 ? 'not valued yet' : `earlier prices divided by ${figure}`;
  return {
    split: `split, ${figure} for 1`,
    dividend: `dividend of ${cash}`,
    spin_off: `spin-off${shares.length > 0 ? ` of ${shares.join(' and ')} a share` : ''}; ${effect}`,
    merger: `merger, for ${[...(value > 0 ? [`${cash} in cash`] : []), ...shares].join(' and ') || 'unlisted shares'} a share`,
    worthless: 'removed as worthless',
  }[kind];
}

function describeDelisting({ date, lastPrice, notes, reason, delistingReturn }: Delisting): string {
  const outcome = delistingReturn === null ? 'unknown' : `${(100 * delistingReturn).toFixed(2)}%`;
  const why = reason ? ` Reason: ${reason.replaceAll('_', ' ')}.` : '';
  return `${date}, at ${lastPrice ?? 'a price that is not stored'}. ${notes}.${why} Delisting return: ${outcome}.`;
}

function describeDetails({
  tickers,
  delisting,
  actions,
  relatives,
  coverage,
  marketCap,
  ...identity
}: SymbolDetails): string {
  const facts = {
    ...identity,
    marketCap: marketCap && formatNumber(Math.round(marketCap)),
    delisted: delisting && describeDelisting(delisting),
  };
  const known = Object.entries(facts).flatMap(([name, value]) =>
    value ? [`${name.padEnd(15)} ${value}`] : [],
  );
  const earlier = actions.length - ACTIONS_SHOWN;
  // The other events are few and matter most, so none is left out.
  const shown = actions.filter(({ kind }, position) => kind !== 'dividend' || position >= earlier);
  return paragraphs(
    lines([
      ...known,
      ...relatives.map(
        ({ relation, symbol, id, date }) =>
          `${relation.padEnd(15)} ${symbol}${id ? ` (id:${id})` : ''}, on ${date}`,
      ),
    ]),
    table(tickers),
    table(
      shown.map((event) => ({ exDate: event.exDate, action: describeEvent(event), source: event.source })),
    ) +
      (shown.length < actions.length
        ? `--format json lists ${count(actions.length - shown.length, 'earlier dividend')}.\n`
        : ''),
    table(coverage.map(({ fetched, ...series }) => ({ ...series, fetched: describeRanges(fetched) }))),
  );
}

function describeSync({ message, renamed, delisted, relisted, reused, notes }: SyncSummary): string {
  const kinds = Object.entries({
    Renamed: renamed,
    Delisted: delisted,
    'Listed again': relisted,
    'Held by more than one security': reused,
  });
  return lines([
    message,
    ...kinds.flatMap(([kind, items]) => (items.length > 0 ? [`${kind}: ${items.join(', ')}.`] : [])),
    ...notes,
  ]);
}

export function addRegistryCommands(symbols: Command): void {
  symbols
    .command('sync')
    .description('bring the registry up to date: listings, renames and delistings')
    .argument('[symbols...]', 'look up just these, again')
    .option('--detach', 'start the run and return at once')
    .addOption(formatOption('table', 'json'))
    .action((given: string[], options: { detach?: boolean; format: Format }, command: Command) =>
      withApp(command, { start: EVERYTHING }, async (app) => {
        const summary = await runWorkflow<SyncSummary>(
          app,
          'symbolSync',
          { symbols: symbolArguments(given) },
          options,
        );
        if (!summary) return;
        await (options.format === 'json' ? printJson(summary) : print(describeSync(summary)));
        if (summary.status === 'incomplete') process.exitCode = 1;
      }),
    );

  symbols
    .command('resolve')
    .description('find the instrument behind an id, a ticker, a FIGI, a CUSIP, an ISIN or a CIK')
    .argument('<text>')
    .addOption(onOption())
    .addOption(formatOption())
    .action((text: string, { on, format }: LookupOptions, command: Command) =>
      withApp(command, {}, async (app) => {
        const { candidates, namesakes } = await findInstruments(app.database.db, text, on);
        const rows = candidates.map((entry) => ({ ...identityOf(entry), tickers: describeTickers(entry) }));
        if (format === 'json') await printJson(candidates.map(identityOf));
        else
          await printRows(format, ['id', 'symbol', 'name', 'exchange', 'status', 'figi', 'tickers'], [rows]);
        for (const other of namesakes)
          tell(
            `The ticker has also meant id:${other.id}, ${other.facts.name ?? 'another security'} (${describeTickers(other)}).`,
          );
        if (candidates.length === 1) return;
        tell(
          `That matches ${candidates.length} instruments. Name one by its id, as in id:${candidates[0]?.id}.`,
        );
        process.exitCode = 1;
      }),
    );

  symbols
    .command('show')
    .description("show an instrument's facts, tickers, corporate events and coverage")
    .argument('<text>', 'anything that resolve takes')
    .addOption(onOption())
    .addOption(formatOption('table', 'json'))
    .action((text: string, { on, format }: LookupOptions, command: Command) =>
      withApp(command, {}, async ({ database: { db } }) => {
        const { candidates } = await findInstruments(db, text, on);
        const [entry] = candidates;
        if (!entry || candidates.length > 1) {
          throw new UsageError(
            `That matches ${candidates
              .map(({ id, symbol }) => `id:${id} (${symbol})`)
              .slice(0, 20)
              .join(', ')}. Name one.`,
          );
        }
        const details = await detailsOf(db, entry);
        await (format === 'json' ? printJson(details) : print(describeDetails(details)));
      }),
    );

  symbols
    .command('stats')
    .description('count the symbols by status and exchange')
    .addOption(formatOption())
    .action(({ format }: { format: Format }, command: Command) =>
      withApp(command, {}, async (app) => {
        const counts = await countSymbols(app.database.db);
        await printRows(format, ['status', 'exchange', 'symbols', 'tracked'], [counts]);
      }),
    );
}
