import { z } from 'zod';
import { UsageError } from '../../base/errors.js';
import { fields, isoDate, oneOf, parseInput, requireOrder, yesOrNo } from '../../base/input.js';
import { addDays } from '../../market/dates.js';
import { needsTrades } from '../../market/interval.js';
import { contractAt, firstKeyOn, OPTION_TYPES } from '../../market/option-contract.js';
import { type BarQuery, barQuery } from '../bar-query.js';

const STRIKE_ERROR = 'must be a price from 0 to 100000';
const strike = z.coerce.number(STRIKE_ERROR).min(0, STRIKE_ERROR).max(100_000, STRIKE_ERROR);
const MAX_SYMBOLS = 10_000;

export const contractQuery = fields({
  /** Contracts, or underlyings, which stand for all of theirs. */
  symbols: z
    .array(z.string('must be text'), 'must be a list, such as ["AAPL", "O:SPY251219C00600000"]')
    .max(MAX_SYMBOLS, `must have at most ${MAX_SYMBOLS} entries`)
    .optional(),
  all: yesOrNo.optional(),
  /** The day on which the symbols are meant, where one has been reused. */
  on: isoDate.optional(),
  type: oneOf(OPTION_TYPES).optional(),
  expiresFrom: isoDate.optional(),
  expiresTo: isoDate.optional(),
  minStrike: strike.optional(),
  maxStrike: strike.optional(),
});

const { adjust: _adjust, fromTrades: _fromTrades, with: _with, ...barFields } = barQuery.shape;
export const optionBarQuery = fields({ ...contractQuery.shape, ...barFields });

export type ContractQuery = z.output<typeof contractQuery>;
export type OptionBarQuery = z.output<typeof optionBarQuery>;

/** What no one field can tell. */
export function requireContractsChosen(query: ContractQuery): void {
  const { symbols = [], all = false, expiresFrom, expiresTo, minStrike = 0, maxStrike = Infinity } = query;
  if (all === symbols.length > 0)
    throw new UsageError('Give either symbols, of contracts or of underlyings, or "all".');
  if (expiresFrom && expiresTo && expiresFrom > expiresTo)
    throw new UsageError(`"expiresFrom" (${expiresFrom}) is after "expiresTo" (${expiresTo}). Swap them.`);
  if (minStrike > maxStrike)
    throw new UsageError(`"minStrike" (${minStrike}) is above "maxStrike" (${maxStrike}). Swap them.`);
}

export function requireStoredBars({
  timeframe,
  fromTrades,
}: Pick<BarQuery, 'timeframe' | 'fromTrades'>): void {
  if (fromTrades || needsTrades(timeframe))
    throw new UsageError("Options' trades are not stored, so their shortest bars are of 1m.");
}

export function parseContractQuery(input: unknown): ContractQuery {
  const query = parseInput(contractQuery, input);
  requireContractsChosen(query);
  return query;
}

export function parseOptionBarQuery(input: unknown): OptionBarQuery {
  const query = parseInput(optionBarQuery, input);
  requireContractsChosen(query);
  requireOrder(query.from, query.to);
  return query;
}

/** The keys of the expiries that a query wants. */
export function keysOf({ expiresFrom, expiresTo }: ContractQuery): { low: number; high: number } {
  return {
    low: expiresFrom ? firstKeyOn(expiresFrom) : 0,
    high: expiresTo ? firstKeyOn(addDays(expiresTo, 1)) - 1 : Number.MAX_SAFE_INTEGER,
  };
}

export function filterOf(query: ContractQuery): (key: number) => boolean {
  const { minStrike = 0, maxStrike = Infinity } = query;
  const { low, high } = keysOf(query);
  return (key) => {
    const { type, strike } = contractAt('', key);
    return (
      key >= low && key <= high && (query.type ?? type) === type && strike >= minStrike && strike <= maxStrike
    );
  };
}
