import type { Command } from 'commander';
import { z } from 'zod';
import { isoDate, parseInput } from '../../base/input.js';
import { count, formatNumber } from '../../base/words.js';
import { type IsoDate, localDate, NEW_YORK } from '../../market/dates.js';
import { day } from '../../market/ranges.js';
import { RULE_PERIODS } from '../../market/universe-rule.js';
import {
  describeUniverse,
  listUniverses,
  openEnded,
  removeUniverse,
  universeMembers,
} from '../../symbols/universe.js';
import { defineUniverse } from '../../symbols/universe-define.js';
import { readUniverseFile } from '../../symbols/universe-file.js';
import { loadUniverse } from '../../symbols/universe-load.js';
import { universeRule } from '../../symbols/universe-rule.js';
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
    .command('define')
    .description('have a rule choose the most traded US stocks, from the stored bars, now and after each run')
    .argument('<name>')
    .requiredOption('--top <count>', 'so many with the highest median dollar volume', Number)
    .option('--min-price <dollars>', 'the last close, as traded, must be above it', Number)
    .option('--sessions <count>', 'over which the median is taken (default: 60)', Number)
    .option('--every <period>', `${RULE_PERIODS.join(', ')} (default: month)`)
    .option('--types <types>', 'such as stock,adr (default: stock)', (text) => text.split(','))
    .action((name: string, given: object, command: Command) => {
      const rule = parseInput(universeRule, given);
      return withApp(command, {}, async ({ database }) => {
        await defineUniverse(database, name, rule);
        const made = await describeUniverse(database.db, name, today());
        warn(made.warnings);
        const history = `It has ${count(made.members, 'member')} today, and ${formatNumber(made.everMembers)} in its history, which begins on ${made.knownFrom}.`;
        await print(lines([`${made.name} is ${made.rule}.`, ...(made.knownFrom ? [history] : [])]));
      });
    });

  universes
    .command('list')
    .description('list the universes')
    .addOption(formatOption())
    .action(({ format }: { format: Format }, command: Command) =>
      withApp(command, {}, async (app) => {
        const rows = await listUniverses(app.database.db, today());
        if (rows.length === 0)
          tell(
            'There are no universes. To add one: barkeep universes load NAME FILE, or: barkeep universes define NAME --top 1000',
          );
        const columns = ['name', 'members', 'everMembers', 'knownFrom', 'knownTo'];
        // The columns of CSV are fixed.
        const showsRules = format !== 'csv' && rows.some(({ rule }) => rule);
        await printRows(format, showsRules ? [...columns, 'rule'] : columns, [rows]);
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
