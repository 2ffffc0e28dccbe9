import type { Command } from 'commander';
import { openContractTable } from '../../query/contract-table.js';
import { openOptionBars } from '../../query/options/option-bars.js';
import { parseContractQuery, parseOptionBarQuery } from '../../query/options/option-query.js';
import { onOption, symbolArguments } from '../arguments.js';
import { withContractFilters } from '../bar-options.js';
import { formatOption } from '../output.js';
import { fieldsOption, printTable, type TableOptions } from '../print-table.js';
import { addChainCommands } from './chains.js';

const BRIEF_CONTRACT = ['contract', 'underlying', 'expiration', 'type', 'strike', 'multiplier', 'style'];
const BRIEF_BAR = ['contract', 'date', 'time', 'open', 'high', 'low', 'close', 'volume', 'source'];

function contractCommand(options: Command, name: string): Command {
  const command = options
    .command(name)
    .argument('[symbols...]', 'underlyings, or contracts such as O:AAPL230616C00150000')
    .option('--all', 'the whole options market')
    .addOption(onOption());
  return withContractFilters(command);
}

export function addOptionsCommands(program: Command): void {
  const options = program.command('options').description('option chains, contracts and their bars');
  addChainCommands(options);

  contractCommand(options, 'contracts')
    .description('print stored contracts and their terms, expired ones too')
    .addOption(fieldsOption())
    .addOption(formatOption())
    .action((symbols: string[], { format, fields, ...given }: TableOptions, command: Command) => {
      const query = parseContractQuery({ ...given, symbols: symbolArguments(symbols) });
      return printTable(command, { format, fields }, BRIEF_CONTRACT, ({ db }) =>
        openContractTable(db, query),
      );
    });

  contractCommand(options, 'bars')
    .description('print the stored bars of contracts, as traded')
    .option('--from <date>', 'first day')
    .option('--to <date>', 'last day')
    .option('--timeframe <size>', 'minutes or hours, such as 5m, or 1d (default: 1d)')
    .option('--hours <which>', 'regular, or extended for all that is stored (default: extended)')
    .option('--source <name>', 'this source alone (default: the best for each session)')
    .option('--as-of <time>', 'what Barkeep held at that time')
    .addOption(fieldsOption())
    .addOption(formatOption())
    .action((symbols: string[], { format, fields, ...given }: TableOptions, command: Command) => {
      const query = parseOptionBarQuery({ ...given, symbols: symbolArguments(symbols) });
      return printTable(command, { format, fields }, BRIEF_BAR, (snapshot) =>
        openOptionBars(snapshot, query),
      );
    });
}
