import type { Command } from 'commander';
import { z } from 'zod';
import { NotFoundError } from '../../base/errors.js';
import { isoDate, parseInput } from '../../base/input.js';
import { addDays, localDate, NEW_YORK, weekday } from '../../market/dates.js';
import { addClosure, loadCalendars, removeClosure } from '../../store/symbols/closures.js';
import { type Format, formatOption, printRows, tell } from '../output.js';
import { withApp } from '../session.js';

const closureInput = z.object({
  date: isoDate.refine((date) => weekday(date) % 6 !== 0, 'must be a weekday'),
  closesAt: z
    .string()
    .regex(/^(09:[3-5]|1[0-5]:[0-5])\d$/, 'must be HH:MM from 09:30 to 15:59')
    .nullable()
    .default(null),
  reason: z.string().max(200, 'must be at most 200 characters'),
});

const yearInput = z.object({
  year: z
    .string()
    .regex(/^(19|2[01])\d\d$/, 'must be from 1900 to 2199')
    .optional(),
});

export function addCalendarCommands(program: Command): void {
  const calendar = program.command('calendar').description("see and extend the NYSE's calendar");

  calendar
    .command('list')
    .description("list a year's holidays and early closes")
    .argument('[year]')
    .addOption(formatOption())
    .action((given: string | undefined, { format }: { format: Format }, command: Command) => {
      const { year = localDate(Date.now(), NEW_YORK).slice(0, 4) } = parseInput(yearInput, { year: given });
      return withApp(command, {}, async (app) => {
        const { XNYS } = await loadCalendars(app.database.db);
        const closures = Array.from({ length: 366 }, (_, offset) => addDays(`${year}-01-01`, offset))
          .filter((date) => date.startsWith(year) && weekday(date) % 6 !== 0)
          .flatMap((date) => XNYS.closure(date) ?? []);
        await printRows(format, ['date', 'closesAt', 'reason'], [closures]);
      });
    });

  calendar
    .command('add')
    .description('record a closure that this release does not know')
    .argument('<date>')
    .option('--closes-at <HH:MM>', 'an early close, in New York time (default: shut all day)')
    .option('--reason <text>', 'why', 'Unscheduled closure')
    .action((date: string, options: object, command: Command) => {
      const closure = parseInput(closureInput, { date, ...options });
      return withApp(command, {}, async (app) => {
        await addClosure(app.database.db, closure);
        tell(
          closure.closesAt
            ? `The market closes at ${closure.closesAt} on ${date}.`
            : `The market is shut on ${date}.`,
        );
      });
    });

  calendar
    .command('remove')
    .description('take back a closure that was added')
    .argument('<date>')
    .action((given: string, _: unknown, command: Command) => {
      const { date } = parseInput(z.object({ date: isoDate }), { date: given });
      return withApp(command, {}, async (app) => {
        if (!(await removeClosure(app.database.db, date)))
          throw new NotFoundError(`No closure was added for ${date}.`);
        tell(`Removed. The next backfill of ${date} fetches it.`);
      });
    });
}
