import { z } from 'zod';
import { fields, isoDate, oneOf, yesOrNo } from '../base/input.js';
import { ADJUSTMENTS } from '../market/adjust.js';
import { MAX_PERIOD } from '../market/indicators/index.js';
import { isIntraday } from '../market/interval.js';
import { namesContract } from '../market/option-contract.js';
import { barQuery, pointInTime } from '../query/bar-query.js';
import { contractQuery } from '../query/options/option-query.js';

export const EXPORT_FORMATS = ['csv', 'jsonl', 'parquet', 'qlib'] as const;
const ROW_NOUNS = {
  bars: 'bar',
  trades: 'trade',
  quotes: 'quote',
  chains: 'chain row',
  'option-bars': 'option bar',
  'option-contracts': 'option contract',
};
export type ExportKind = keyof typeof ROW_NOUNS;
export type OtherKind = Exclude<ExportKind, 'bars'>;
export const EXPORT_KINDS = Object.keys(ROW_NOUNS) as ExportKind[];

export function rowNoun(kind: ExportKind = 'bars'): string {
  return ROW_NOUNS[kind];
}

export const MATRIX_VALUES = ['open', 'high', 'low', 'close', 'volume', 'return', 'log-return'] as const;

const SHARE_ERROR = 'must be a share from 0 to 1, such as 0.9';
const WINDOW_ERROR = `must be a number of bars from 2 to ${MAX_PERIOD}`;

const { symbols: _symbols, all: _all, on: _on, ...contractFilters } = contractQuery.shape;

const exportFields = fields({
  kind: oneOf(EXPORT_KINDS).optional().describe('By default, bars'),
  format: oneOf(EXPORT_FORMATS),
  /** A folder for Qlib and for Parquet but a matrix, and otherwise a file. */
  out: z.string('must be the path to write to').min(1, 'must be the path to write to'),
  symbols: z.array(z.string('must be text'), 'must be a list, such as ["AAPL", "MSFT"]').optional(),
  universe: z.string('must be text').optional(),
  on: isoDate.optional(),
  all: yesOrNo.optional(),
  ...barQuery.shape,
  adjust: oneOf(ADJUSTMENTS).optional().describe('By default, split for bars. Other kinds are always raw'),
  asOf: pointInTime.transform((time) => time.toISOString()).optional(),
  ...contractFilters,
  matrix: oneOf(MATRIX_VALUES).optional(),
  minCoverage: z.number(SHARE_ERROR).min(0, SHARE_ERROR).max(1, SHARE_ERROR).optional(),
  zscore: z.int(WINDOW_ERROR).min(2, WINDOW_ERROR).max(MAX_PERIOD, WINDOW_ERROR).optional(),
  correlation: yesOrNo.optional(),
});

/** What it gives is plain JSON, and passes again unchanged. */
export const exportOptions = exportFields
  .overwrite((options) => ({
    ...options,
    adjust: options.adjust ?? ((options.kind ?? 'bars') === 'bars' ? 'split' : 'raw'),
  }))
  .superRefine((options, context) => {
    const { kind = 'bars', format, matrix, timeframe } = options;
    const refuse = (field: string, isWrong: unknown, message: string): void => {
      if (isWrong) context.addIssue({ code: 'custom', path: [field], message });
    };
    const isNarrowed = options.symbols?.length || options.universe !== undefined;
    refuse(
      'all',
      options.all && isNarrowed,
      'is the whole market, so leave out the symbols and the universe',
    );
    refuse('timeframe', format === 'qlib' && timeframe !== '1d', 'must be 1d for Qlib');
    refuse('timeframe', matrix && isIntraday(timeframe), 'must be 1d, 1w or 1mo for a matrix');
    refuse('format', matrix && format === 'qlib', 'must be csv, jsonl or parquet for a matrix');
    refuse('with', matrix && options.with?.length, 'has no place in a matrix, so leave out one of the two');
    refuse(
      'adjust',
      matrix?.endsWith('return') && options.adjust === 'raw',
      'must be split or all for returns, or a split would pass for a loss',
    );
    for (const field of ['minCoverage', 'zscore', 'correlation'] as const)
      refuse(field, !matrix && options[field], 'is for a matrix, so set "matrix" too, as to "return"');
    const isOfContracts = kind.startsWith('option-');
    for (const field of Object.keys(contractFilters) as (keyof typeof contractFilters)[])
      refuse(
        field,
        !isOfContracts && options[field] !== undefined,
        'is for the kinds option-bars and option-contracts',
      );
    refuse(
      'kind',
      !isOfContracts && options.symbols?.some(namesContract),
      'must be option-bars or option-contracts for a contract',
    );
    if (kind === 'bars') return;
    refuse('format', format === 'qlib', `must be csv, jsonl or parquet for ${kind}`);
    refuse('adjust', options.adjust !== 'raw', `must be raw or left out, as ${kind} are never adjusted`);
    const ofBars = { matrix, with: options.with?.length, fromTrades: options.fromTrades };
    const ofDays = { from: options.from, to: options.to, source: options.source, asOf: options.asOf };
    const ofAnyBars = { timeframe: timeframe !== '1d', hours: options.hours !== 'extended' };
    for (const [field, isGiven] of Object.entries({
      ...ofBars,
      ...(kind !== 'option-bars' && ofAnyBars),
      ...(kind === 'option-contracts' && ofDays),
    }))
      refuse(field, isGiven, `does not go with ${kind}, so leave it out`);
  });

export type ExportOptions = z.input<typeof exportOptions>;
export type CheckedOptions = z.output<typeof exportOptions>;
