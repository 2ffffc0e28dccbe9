import type { Command } from 'commander';
import { z } from 'zod';
import { isoDate, parseInput } from '../../base/input.js';
import { type IsoDate, localDate, NEW_YORK } from '../../market/dates.js';
import { day } from '../../market/ranges.js';
import { listUniverses, openEnded, removeUniverse, universeMembers } from '../../symbols/universe.js';
import { readUniverseFile } from '../../symbols/universe-file.js';
import { loadUniverse } from '../../symbols/universe-load.js';
import { type Format, formatOption, lines, print, printRows, tell, warn } from '../output.js';
import { withApp } from '../session.js';

const input = z.object({ on: isoDate.optional(), dryRun: z.boolean().optional() });

function today(): IsoDate {
  return localDate(Date.now(), NEW_YORK);
}

export function addUniversesCommands(program: Command): void {
  const universes = program
    .command('universes')
    .description('keep named lists of tickers, with their history');

  universes
    .command('load')
    .description('load a list of members, membership intervals, or dated additions and removals')
    .argument('<name>')
    .argument('<file>')
    .option('--on <date>', 'the day of a snapshot, or up to which a history is complete')
    .option('--dry-run', 'say what would change, and store nothing')
    .action(async (name: string, path: string, given: object, command: Command) => {
      const options = { ...parseInput(input, given), today: today() };
      const file = await readUniverseFile(path);
      await withApp(command, {}, async (app) => {
        const report = await loadUniverse(app.database, name, file, options);
        await print(lines(report));
      });
    });

  universes
    .command('list')
    .description('list the universes')
    .addOption(formatOption())
    .action(({ format }: { format: Format }, command: Command) =>
      withApp(command, {}, async (app) => {
        const rows = await listUniverses(app.database.db, today());
        if (rows.length === 0) tell('There are no universes. To add one: barkeep universes load NAME FILE');
        await printRows(format, ['name', 'members', 'everMembers', 'knownFrom', 'knownTo'], [rows]);
      }),
    );

  universes
    .command('show')
    .description('list the members on a day')
    .argument('<name>')
    .option('--on <date>', 'the day (default: today)')
    .addOption(formatOption())
    .action((name: string, given: { format: Format }, command: Command) => {
      const { on = today() } = parseInput(input, given);
      return withApp(command, {}, async (app) => {
        const { members, warnings } = await universeMembers(app.database.db, name, day(on));
        warn(warnings);
        await printRows(given.format, ['ticker', 'from', 'to'], [members.map(openEnded)]);
      });
    });

  universes
    .command('remove')
    .description('forget a universe and its history')
    .argument('<name>')
    .action((name: string, _: unknown, command: Command) =>
      withApp(command, {}, async (app) => {
        await removeUniverse(app.database.db, name);
        tell(`Removed ${name}. The bars of its members stay.`);
      }),
    );
}
