import { count } from '../base/words.js';
import type { Facts } from '../market/instrument.js';
import type { Db } from '../store/database.js';
import { readEntries } from '../store/symbols/registry.js';
import { GRADES, type Grade, type Scorecard } from './report.js';

interface Criteria {
  readonly minGrade?: Grade;
  /** In bars. */
  readonly minHistory?: number;
  /** In sessions. */
  readonly maxGap?: number;
  readonly minCoverage?: number;
  readonly exchange?: readonly string[];
  readonly currency?: readonly string[];
  /** Ids that pass whatever else is true of them. */
  readonly allow: ReadonlySet<number>;
  /** Ids that never pass, even if allowed. */
  readonly block: ReadonlySet<number>;
}

/** The names that people use, for the codes that the registry has. */
const EXCHANGE_CODES: Record<string, string> = {
  NYSE: 'XNYS',
  NASDAQ: 'XNAS',
  AMEX: 'XASE',
  ARCA: 'ARCX',
  LSE: 'XLON',
};

const percent = (share: number): string => `${Number((Math.floor(share * 1e4 + 1e-6) / 100).toFixed(2))}%`;

/** Every reason for which an instrument is dropped. None means that it is selected. */
export function reasonsToDrop(card: Scorecard, facts: Facts, criteria: Criteria): string[] {
  const { minGrade, minHistory, maxGap, minCoverage, exchange, currency, allow, block } = criteria;
  if (block.has(card.id)) return ['on the block list'];
  if (allow.has(card.id)) return [];
  const exchanges = exchange?.map((name) => EXCHANGE_CODES[name.toUpperCase()] ?? name.toUpperCase());
  // GBp is pence and GBP is pounds, so only an all-lower-case currency is taken for a capital one.
  const currencies = currency?.map((code) => (code === code.toLowerCase() ? code.toUpperCase() : code));
  const reasons = [
    card.bars === 0 && 'has no bars',
    minGrade && !card.checked && 'has changes that no check has seen',
    minGrade &&
      GRADES.indexOf(card.grade) > GRADES.indexOf(minGrade) &&
      `grade ${card.grade} is below ${minGrade}`,
    minHistory !== undefined &&
      card.bars < minHistory &&
      `has ${count(card.bars, 'bar')}, fewer than ${minHistory}`,
    maxGap !== undefined &&
      card.longestGap > maxGap &&
      `has a gap of ${count(card.longestGap, 'session')}, more than ${maxGap}`,
    minCoverage !== undefined &&
      card.coverage !== null &&
      card.coverage < minCoverage &&
      `covers ${percent(card.coverage)} of its sessions, less than ${percent(minCoverage)}`,
    exchanges &&
      !exchanges.includes(facts.exchange?.toUpperCase() ?? '') &&
      (facts.exchange
        ? `trades on ${facts.exchange}`
        : 'its exchange is not known until symbols sync has run'),
    currencies &&
      !currencies.includes(facts.currency ?? '') &&
      (facts.currency ? `is quoted in ${facts.currency}` : 'its currency is not known'),
  ];
  return reasons.filter((reason) => typeof reason === 'string');
}

/** Parts the symbols that meet the criteria from the rest. A US listing is taken to be in dollars. */
export async function screen(
  db: Db,
  cards: readonly Scorecard[],
  criteria: Criteria,
): Promise<{ kept: Scorecard[]; dropped: { symbol: string; reasons: string[] }[] }> {
  const entries = new Map(
    (await readEntries(db, { ids: cards.map(({ id }) => id) })).map((entry) => [entry.id, entry]),
  );
  const judged = cards.map((card) => {
    const entry = entries.get(card.id);
    const facts = { currency: entry?.calendar === 'XNYS' ? 'USD' : undefined, ...entry?.facts };
    return { card, reasons: reasonsToDrop(card, facts, criteria) };
  });
  return {
    kept: judged.filter(({ reasons }) => reasons.length === 0).map(({ card }) => card),
    dropped: judged
      .filter(({ reasons }) => reasons.length > 0)
      .map(({ card, reasons }) => ({ symbol: card.symbol, reasons })),
  };
}
