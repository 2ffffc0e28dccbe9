import type { Command } from 'commander';
import type { IsoDate } from '../../market/dates.js';
import { openTicks, requireTraded } from '../../query/tick-table.js';
import { parseTickQuery } from '../../query/ticks.js';
import { onOption } from '../arguments.js';
import { formatOption } from '../output.js';
import { fieldsOption, printTable, type TableOptions } from '../print-table.js';

const BRIEF = {
  trades: ['time', 'price', 'size', 'venue', 'conditions', 'canceled', 'source'],
  quotes: ['time', 'bid', 'bid_size', 'ask', 'ask_size', 'size_unit', 'source'],
};

export function addTicksCommand(program: Command): void {
  program
    .command('ticks')
    .description('print stored trades or quotes, as traded')
    .argument('<symbol>', 'a ticker')
    .option('--kind <kind>', 'trades or quotes (default: trades)')
    .option('--from <date>', 'first session')
    .option('--to <date>', 'last session')
    .addOption(onOption())
    .option('--source <name>', 'this source alone (default: the best for each session)')
    .option('--as-of <time>', 'what Barkeep held at that time')
    .addOption(fieldsOption())
    .addOption(formatOption())
    .action(
      (
        symbol: string,
        { format, fields, on, ...given }: TableOptions & { on?: IsoDate },
        command: Command,
      ) => {
        const query = parseTickQuery(given);
        return printTable(command, { format, fields }, BRIEF[query.kind], async (snapshot) =>
          openTicks(snapshot, await requireTraded(snapshot.db, symbol, on), query),
        );
      },
    );
}
