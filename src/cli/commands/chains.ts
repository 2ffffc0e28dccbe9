import type { Command } from 'commander';
import { parseInput } from '../../base/input.js';
import { count } from '../../base/words.js';
import type { ChainSummary } from '../../chains/contract.js';
import { optionChainsInput } from '../../chains/input.js';
import type { Preview } from '../../ingest/contract.js';
import { QUOTE_FIELDS } from '../../market/option-chain.js';
import { type Capture, listCaptures, readChain, requireUnderlying } from '../../query/chains.js';
import { captureQuery, chainQuery } from '../../query/open-chains.js';
import type { App } from '../../runtime/app.js';
import { symbolArguments, universeOption } from '../arguments.js';
import { type RunOptions, runWorkflow } from '../follow.js';
import { type Format, formatOption, print, printRows, type Row, tell, warn } from '../output.js';
import { report } from '../reports.js';
import { EVERYTHING, withApp } from '../session.js';

const CONTRACT = ['contract', 'expiration', 'strike', 'type'];
const CHAIN_COLUMNS = [...CONTRACT, ...QUOTE_FIELDS, 'multiplier', 'indicative', 'offHours'];
const BRIEF_CHAIN = [
  ...CONTRACT,
  'bid',
  'ask',
  'last',
  'volume',
  'volumeDate',
  'openInterest',
  'impliedVolatility',
  'delta',
];
const BRIEF_CAPTURE = [
  'id',
  'symbol',
  'session',
  'capturedAt',
  'source',
  'feed',
  'offHours',
  'contracts',
  'preference',
];
const CAPTURE_COLUMNS = [
  ...BRIEF_CAPTURE,
  'expiries',
  'hasQuotes',
  'missing',
  'lacks',
  'underlyingPrice',
  'underlyingTime',
  'maxDays',
  'moneyness',
];

function printMarked(
  { simulated }: App,
  format: Format,
  columns: string[],
  rows: readonly Row[],
): Promise<void> {
  if (!simulated) return printRows(format, columns, [rows]);
  return printRows(format, [...columns, 'simulated'], [rows.map((row) => ({ ...row, simulated }))]);
}

function heading({ symbol, session, capturedAt, source, feed, underlyingPrice }: Capture): string {
  const price = underlyingPrice === null ? '' : ` at ${underlyingPrice}`;
  return `${symbol}${price} on ${session}, captured at ${capturedAt.toISOString()} from ${source} (${feed})`;
}

function capture(
  symbols: string[],
  { detach, format, ...options }: RunOptions,
  command: Command,
): Promise<void> {
  const input = parseInput(optionChainsInput, { symbols: symbolArguments(symbols), ...options });
  return withApp(command, { start: EVERYTHING }, async (app) => {
    const run = { detach: detach && !input.dryRun, format };
    await report(
      await runWorkflow<ChainSummary | Preview>(app, 'optionChains', input, run),
      format,
      app.simulated,
    );
  });
}

function chain(symbol: string, { format, ...options }: { format: Format }, command: Command): Promise<void> {
  const query = parseInput(chainQuery, options);
  return withApp(command, {}, async (app) => {
    const { capture, contracts, expirations, warnings } = await app.database.snapshot(async (db) =>
      readChain(db, await requireUnderlying(db, symbol, query.on), query),
    );
    warn(warnings);
    if (contracts.length === 0)
      tell(
        `None of the chain's ${count(capture.contracts, 'contract')} match. They expire on ${expirations.join(', ')}.`,
      );
    if (format === 'table') await print(`${heading(capture)}\n\n`);
    // The rows do not say which session they are of.
    else if (!query.on) tell(heading(capture));
    await printMarked(app, format, format === 'table' ? BRIEF_CHAIN : CHAIN_COLUMNS, contracts);
  });
}

function captures(
  symbols: string[],
  { format, ...options }: { format: Format },
  command: Command,
): Promise<void> {
  const query = parseInput(captureQuery, { ...options, every: true });
  return withApp(command, {}, async (app) => {
    const { db } = app.database;
    const ids: number[] = [];
    for (const symbol of symbolArguments(symbols)) ids.push((await requireUnderlying(db, symbol)).id);
    const rows = (await listCaptures(db, ids.length > 0 ? ids : 'all', query)).map((each) => ({
      ...each,
      capturedAt: each.capturedAt.toISOString(),
      underlyingTime: each.underlyingTime?.toISOString() ?? null,
    }));
    if (rows.length === 0) tell('No captures match. Make one with: barkeep options capture SYMBOL');
    await printMarked(app, format, format === 'table' ? BRIEF_CAPTURE : CAPTURE_COLUMNS, rows);
  });
}

export function addChainCommands(options: Command): void {
  options
    .command('capture')
    .description('store the chains of underlyings as they are now')
    .argument('[symbols...]', "underlyings (default: the schedule's, or else the tracked ones)")
    .addOption(universeOption())
    .option('--source <name>', 'use this source alone')
    .option('--max-days <days>', 'only expiries within so many calendar days', Number)
    .option(
      '--moneyness <share>',
      "only strikes within this share of the underlying's price, as in 0.2",
      Number,
    )
    .option('--dry-run', 'print the requests and the time that they would take')
    .option('--detach', 'start the run and return at once')
    .addOption(formatOption('table', 'json'))
    .action(capture);

  options
    .command('chain')
    .description('print a captured chain')
    .argument('<symbol>', 'an underlying')
    .option('--on <date>', 'the session (default: the latest that has a capture)')
    .option('--expiration <date>', 'only this expiry, or the nearest')
    .option('--type <type>', 'call or put')
    .option('--source <name>', 'this source alone')
    .option('--capture <id>', "this capture, in place of the day's chain")
    .addOption(formatOption())
    .action(chain);

  options
    .command('captures')
    .description("list the captures, of which the day's chain has the preference 1")
    .argument('[symbols...]', 'underlyings (default: all)')
    .option('--from <date>', 'first session')
    .option('--to <date>', 'last session')
    .option('--source <name>', 'this source alone')
    .addOption(formatOption())
    .action(captures);
}
