// A universe's rule, as users give it and read of it.

import { z } from 'zod';
import { fields, oneOf } from '../base/input.js';
import { count, formatNumber } from '../base/words.js';
import { INSTRUMENT_TYPES } from '../market/instrument.js';
import { clip, type DateRange, type DateRanges, describeRanges, hull } from '../market/ranges.js';
import { RULE_PERIODS, type UniverseRule } from '../market/universe-rule.js';
import type { Universe } from '../store/symbols/universes.js';

const MAX_TOP = 50_000;
const MAX_SESSIONS = 1000;

function wholeUpTo(most: number): z.ZodInt {
  const error = `must be a whole number from 1 to ${most}`;
  return z.int(error).min(1, error).max(most, error);
}

const PRICE = 'must be a price in dollars, such as 5';
const TYPES = 'must be a list, such as [stock, adr]';

export const universeRule = fields({
  top: wholeUpTo(MAX_TOP).describe('So many with the highest median dollar volume'),
  minPrice: z.number(PRICE).min(0, PRICE).default(0).describe('The last close, as traded, must be above it'),
  sessions: wholeUpTo(MAX_SESSIONS).default(60).describe('The sessions over which the median is taken'),
  every: oneOf(RULE_PERIODS).default('month').describe('How often the members are chosen anew'),
  types: z
    .array(oneOf(INSTRUMENT_TYPES), TYPES)
    .min(1, TYPES)
    .default(['stock'])
    .describe('The types of security'),
});

export function describeRule({ top, minPrice, sessions, every, types }: UniverseRule): string {
  const price = minPrice > 0 ? ` above $${minPrice}` : '';
  return `the top ${formatNumber(top)} of type ${types.join(' or ')}${price}, by median dollar volume over ${count(sessions, 'session')}, each ${every}`;
}

export function ruleWarnings(
  name: string,
  known: DateRanges,
  rule: NonNullable<Universe['rule']>,
  range: DateRange,
): string[] {
  const chosen = hull(known);
  if (!chosen) {
    return [
      `${name} has no members yet: its rule needs ${count(rule.sessions, 'session')} of daily bars before a ${rule.every} begins. Run: barkeep backfill --all`,
    ];
  }
  const warnings: string[] = [];
  if (range.from < chosen.from)
    warnings.push(
      `${name} has no members before ${chosen.from}, for want of the ${count(rule.sessions, 'session')} before. Fetch earlier bars to reach further back.`,
    );
  if (range.to > chosen.to)
    warnings.push(
      `The members of ${name} were last chosen for the days to ${chosen.to}, as no later bars are stored. They are taken to stay.`,
    );
  const [partial, untyped] = [clip(rule.partial, range), clip(rule.untyped, range)];
  if (partial.length > 0)
    warnings.push(
      `The members of ${name} for ${describeRanges(partial)} were chosen among the stored symbols, as the whole market has not been fetched. Companies that died may be missing, which flatters a backtest. Run: barkeep backfill --all`,
    );
  if (untyped.length > 0)
    warnings.push(
      `Some members of ${name} for ${describeRanges(untyped)} are of unknown type, and may be funds or other securities. Run: barkeep symbols sync`,
    );
  return warnings;
}
