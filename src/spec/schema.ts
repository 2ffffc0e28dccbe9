import { z } from 'zod';
import { fields, oneOf, yesOrNo } from '../base/input.js';
import { isUnderlying, scheduleTerms } from '../chains/input.js';
import { exportOptions } from '../export/options.js';
import { importOptions } from '../import/options.js';
import { STREAMS, tickStream } from '../live/settings.js';
import { isTickKind, TICK_KINDS } from '../market/dataset.js';
import { isIsoDate } from '../market/dates.js';
import { TIMEFRAMES } from '../market/timeframe.js';
import { isWellFormed } from '../symbols/resolve.js';
import { WHOLE_MARKET } from '../symbols/tracked.js';
import { UNIVERSE_NAME } from '../symbols/universe.js';
import { universeRule } from '../symbols/universe-rule.js';
import { INTERVAL, SPAN } from './durations.js';
import { isUrlTemplate } from './urls.js';

const MAX_JOBS = 50;

const SYMBOL = 'must be one ticker, such as AAPL or BRK.B, or a wildcard, such as "NV*"';
const UNDERLYING = 'must be one underlying, such as SPY or "^SPX"';
const UNIVERSE = 'must be the name of a universe, such as sp500';
const LENGTH = 'a length of time, such as 90d, 6mo, 2y or P90D';
const HISTORY = `must be ${LENGTH}, or a first day, such as 2020-01-01`;
const EVERY = 'must be an interval, such as 15m, 1h, 1d or PT15M';
const URL_ERROR = 'must be a URL that starts with https:// or http://. For a file, use "path"';
const PATH = 'must be the path of a file or a folder. For a URL, use "url"';
const NAME = 'must be named with up to 40 lower-case letters, digits, "-" and "_"';

function listOf<Item extends z.ZodType>(item: Item, example: string): z.ZodArray<Item> {
  return z.array(item, `must be a list, such as ${example}`);
}

function named<Entry extends z.ZodType>(entry: Entry): z.ZodRecord<z.ZodString, Entry> {
  const error = ({ code }: { code?: string }): string =>
    code === 'invalid_key'
      ? NAME
      : 'must give each entry a name, as in "prices:", with its keys indented below';
  return z
    .record(z.string().regex(/^[a-z0-9][a-z0-9_-]{0,39}$/), entry, { error })
    .refine((entries) => Object.keys(entries).length <= MAX_JOBS, `must have at most ${MAX_JOBS} entries`);
}

const every = z.string(EVERY).regex(INTERVAL, EVERY).describe('How often: 15m, 1h, 1d, 1w or PT15M');

const universes = listOf(z.string(UNIVERSE).regex(UNIVERSE_NAME, UNIVERSE), '[sp500]')
  .optional()
  .describe("Today's members of universes that have been loaded or defined");

const NEEDS_MEMBERS = 'needs "symbols" or "universes"';

function hasMembers({ symbols, universes }: { symbols?: string[]; universes?: string[] }): boolean {
  return Boolean(symbols?.length || universes?.length);
}

const group = fields({
  symbols: listOf(z.string(SYMBOL).refine(isWellFormed, SYMBOL), '[AAPL, MSFT]')
    .optional()
    .describe('Tickers, identifiers and wildcards. "*" is the whole market'),
  universes,
  timeframes: listOf(oneOf([...TIMEFRAMES, ...TICK_KINDS]), '[1d, 1m]')
    .min(1, 'must list some of 1d, 1m, trades and quotes')
    .default(['1d']),
  options: yesOrNo
    .optional()
    .describe("Keeps the bars of the symbols' option contracts, in place of their own"),
  history: z
    .string(HISTORY)
    .regex(new RegExp(`${SPAN.source}|^(19|20)\\d\\d-\\d\\d-\\d\\d$`), { error: HISTORY, abort: true })
    .refine((text) => SPAN.test(text) || isIsoDate(text), HISTORY)
    .optional()
    .describe(
      'How far back to fetch: 90d, 6mo, 2y, P90D or a first day. By default 2y, 28d of minutes and a week of ticks',
    ),
})
  .refine(hasMembers, NEEDS_MEMBERS)
  .refine(({ options, timeframes }) => !(options && timeframes.some(isTickKind)), {
    path: ['timeframes'],
    error: 'must be 1d or 1m with "options". Give trades and quotes an entry of their own',
  })
  .refine(({ symbols, timeframes }) => !(symbols?.includes(WHOLE_MARKET) && timeframes.some(isTickKind)), {
    path: ['symbols'],
    error: "must name the symbols: the whole market's trades and quotes are gigabytes a day",
  });

const chainGroup = fields({
  symbols: listOf(z.string(UNDERLYING).refine(isUnderlying, UNDERLYING), '[SPY, AAPL]')
    .optional()
    .describe('The underlyings'),
  universes,
  ...scheduleTerms,
}).refine(hasMembers, NEEDS_MEMBERS);

const { dryRun: _, ...fileOptions } = importOptions.shape;

const importJob = fields({
  url: z
    .string(URL_ERROR)
    .refine(isUrlTemplate, URL_ERROR)
    .optional()
    .describe(`\${NAME} stands for a variable of the worker`),
  path: z
    .string(PATH)
    .regex(/^(?!\w+:\/\/)./, PATH)
    .optional()
    .describe("A file or a folder, from the spec's folder"),
  every,
  ...fileOptions,
}).refine(({ url, path }) => (url === undefined) !== (path === undefined), 'needs either "url" or "path"');

const exportJob = exportOptions.safeExtend({ every });

function keptFor(what: string): z.ZodOptional<z.ZodString> {
  const error = `must be ${LENGTH}`;
  return z
    .string(error)
    .regex(SPAN, error)
    .optional()
    .describe(`Older ${what} are deleted: 90d, 6mo, 2y or P90D`);
}

export const specSchema = fields({
  $schema: z.string('must be text').optional(),
  universes: named(universeRule).optional().describe('Universes that a rule defines, by name'),
  track: listOf(group, '"- symbols: [AAPL, MSFT]"')
    .min(1, 'must have an entry. Leave it out to track the configured list')
    .optional()
    .describe('What to keep. It takes the place of the configured list'),
  chains: listOf(chainGroup, '"- symbols: [SPY, AAPL]"')
    .min(1, 'must have an entry. Leave it out to capture no chains')
    .max(MAX_JOBS, `must have at most ${MAX_JOBS} entries`)
    .optional()
    .describe('Option chains to capture every session. It takes the place of BARKEEP_CHAINS'),
  stream: z
    .union(
      [z.boolean(), z.array(z.enum(STREAMS))],
      `must be true, false, or a list of some of ${STREAMS.join(', ')}`,
    )
    .optional()
    .describe('Live minute bars of the tracked symbols. true takes Alpaca, or else Polygon'),
  streamTicks: tickStream.optional().describe('Live trades and quotes of named symbols'),
  imports: named(importJob).optional().describe('URLs and files to import on an interval, by name'),
  exports: named(exportJob).optional().describe('Exports to keep fresh, by name'),
  retain: fields({ minuteBars: keptFor('minute bars'), trades: keptFor('trades'), quotes: keptFor('quotes') })
    .refine((spans) => Object.keys(spans).length > 0, 'needs "minuteBars", "trades" or "quotes"')
    .optional()
    .describe('Without this, nothing is ever deleted'),
}).meta({ title: 'Barkeep spec' });

export type Spec = z.output<typeof specSchema>;
export type Group = z.output<typeof group>;
export type ImportJob = z.output<typeof importJob>;
export type ExportJob = z.output<typeof exportJob>;

/** For editors. `docs/spec.schema.json` is a copy. */
export function jsonSchema(): z.core.JSONSchema.JSONSchema {
  return z.toJSONSchema(specSchema, { io: 'input', target: 'draft-7' });
}
