import type { Command } from 'commander';
import { z } from 'zod';
import { oneOf, parseInput } from '../../base/input.js';
import { count } from '../../base/words.js';
import { GRADES } from '../../quality/report.js';
import { screen } from '../../quality/screen.js';
import type { App } from '../../runtime/app.js';
import { requireResolved, requireWellFormed, resolveSymbols } from '../../symbols/resolve.js';
import { symbolArguments } from '../arguments.js';
import {
  checkNow,
  reportOn,
  SCORE_COLUMNS,
  type SelectionOptions,
  selected,
  withSelection,
} from '../checks.js';
import { formatOption, printJson, printRows, table, tell } from '../output.js';
import { EVERYTHING, withApp } from '../session.js';

const SESSIONS_A_YEAR = 252;
const SHARE = 'must be a share, such as 0.99 or 99%';

const list = z.string().transform((text) => symbolArguments([text]));

const criteriaInput = z.object({
  minGrade: z
    .string()
    .toUpperCase()
    .pipe(oneOf(GRADES) as z.ZodType<(typeof GRADES)[number], string>)
    .optional(),
  minHistory: z
    .string()
    .regex(/^\d+y?$/, 'must be a number of bars, or of years, such as 5y')
    .transform((text) => Number.parseInt(text, 10) * (text.endsWith('y') ? SESSIONS_A_YEAR : 1))
    .optional(),
  maxGap: z.string().regex(/^\d+$/, 'must be a number of sessions').transform(Number).optional(),
  minCoverage: z
    .string()
    .regex(/^\d*\.?\d+%?$/, SHARE)
    .transform((text) => Number.parseFloat(text) / (text.endsWith('%') ? 100 : 1))
    .refine((share) => share <= 1, SHARE)
    .optional(),
  exchange: list.optional(),
  currency: list.optional(),
  allow: list.default([]),
  block: list.default([]),
});

async function select(
  app: App,
  options: SelectionOptions,
  { allow, block, ...limits }: z.output<typeof criteriaInput>,
): Promise<void> {
  const { db } = app.database;
  const allowed = requireResolved(
    await resolveSymbols(
      db,
      allow.map((text) => ({ text, on: options.on })),
    ),
  );
  const { found: blocked } = await resolveSymbols(
    db,
    block.map((text) => ({ text, on: options.on })),
  );
  const instruments = [
    ...new Map([...(await selected(app, options)), ...allowed].map((each) => [each.id, each])).values(),
  ];
  let { symbols: cards } = await reportOn(app, instruments, options);

  // A grade says nothing of data that no check has seen.
  const unchecked = cards.filter(({ checked }) => !checked).map(({ id }) => `id:${id}`);
  if (limits.minGrade && unchecked.length > 0) {
    await checkNow(app, { symbols: unchecked, mend: false, format: options.format });
    cards = (await reportOn(app, instruments, options)).symbols;
  }

  const { kept, dropped } = await screen(db, cards, {
    ...limits,
    allow: new Set(allowed.map(({ id }) => id)),
    block: new Set(blocked.map(({ id }) => id)),
  });
  if (options.format === 'json') return printJson({ selected: kept, dropped });
  await printRows(options.format, SCORE_COLUMNS, [kept]);
  const why = table(dropped.map(({ symbol, reasons }) => ({ dropped: symbol, why: reasons.join('; ') })));
  tell(`${why && `\n${why}`}\nSelected ${kept.length} of ${count(cards.length, 'symbol')}.`);
}

export function addSelectCommand(symbols: Command): void {
  withSelection(symbols.command('select'))
    .description('keep the symbols whose data is good enough, and say why the others are dropped')
    .option('--min-grade <grade>', 'A, B, C or D')
    .option('--min-history <bars>', 'a number of daily bars, or of years, such as 5y')
    .option('--max-gap <sessions>', 'the longest run of sessions without a bar')
    .option('--min-coverage <share>', 'of the sessions from the first bar to the last, such as 99%')
    .option('--exchange <codes>', 'such as XNAS,NYSE')
    .option('--currency <codes>', 'such as USD,GBp')
    .option('--allow <symbols>', 'keep these, whatever their data')
    .option('--block <symbols>', 'drop these, even if allowed')
    .addOption(formatOption())
    .action((given: string[], options: SelectionOptions, command: Command) => {
      const criteria = parseInput(criteriaInput, options);
      requireWellFormed([...criteria.allow, ...criteria.block]);
      return withApp(command, criteria.minGrade ? { start: EVERYTHING } : {}, (app) =>
        select(app, { ...options, symbols: symbolArguments(given) }, criteria),
      );
    });
}
