import { NotFoundError } from '../base/errors.js';
import { holdsSymbol } from '../market/instrument.js';
import { widestOf } from '../market/option-chain.js';
import { underlyingTicker } from '../market/option-contract.js';
import type { Db } from '../store/database.js';
import { imagineInstruments, type Reference, type Resolution, whyMalformed } from '../symbols/resolve.js';
import { referencesIn } from '../symbols/selection.js';
import type { ChainFailure, Target } from './contract.js';
import type { ChainWant } from './input.js';

export const TICKER_GONE = 'It no longer trades under that ticker, and no source has past chains.';

export type Resolve = (references: Reference[]) => Promise<Resolution>;

export interface Targets {
  readonly targets: Target[];
  readonly failures: ChainFailure[];
  readonly notes: string[];
}

/** The underlyings that some symbols and universes mean today. Those that have no instrument get negative ids. */
export async function targetsOf(
  db: Db,
  { symbols = [], universes = [], maxDays, moneyness, source }: Omit<ChainWant, 'at'>,
  now: number,
  resolve: Resolve,
): Promise<Targets> {
  const references: Reference[] = symbols.map((text) => ({ text: underlyingTicker(text) ?? text }));
  const failures: ChainFailure[] = [];
  const notes: string[] = [];
  for (const universe of universes) {
    try {
      const members = await referencesIn(db, { universe }, now);
      references.push(...members.references);
      notes.push(...members.warnings);
    } catch (error) {
      // A universe that has gone must not cost the other underlyings their day.
      if (!(error instanceof NotFoundError)) throw error;
      failures.push({ symbol: universe, reason: error.message });
    }
  }
  const { found, unknown, malformed } = await resolve(references);
  const instruments = [...found, ...imagineInstruments(unknown.map(({ ticker }) => ticker))];
  failures.push(
    ...malformed.map((symbol) => ({ symbol, reason: whyMalformed(symbol) })),
    ...instruments
      .filter((instrument) => !holdsSymbol(instrument))
      .map(({ symbol }) => ({
        symbol,
        reason: TICKER_GONE,
      })),
  );
  const targets = instruments
    .filter(holdsSymbol)
    .map(({ id, symbol }) => ({ id, symbol, maxDays, moneyness, source }));
  return { targets, failures, notes };
}

/** An underlying that is wanted twice from the same sources is captured once, with the wider limits. */
export function joinTargets(parts: readonly Targets[]): Targets {
  const joined = new Map<string, Target>();
  for (const target of parts.flatMap(({ targets }) => targets)) {
    const key = `${target.symbol} ${target.source}`;
    joined.set(key, { ...target, ...widestOf(joined.get(key) ?? target, target) });
  }
  return {
    targets: [...joined.values()],
    failures: parts.flatMap(({ failures }) => failures),
    notes: [...new Set(parts.flatMap(({ notes }) => notes))],
  };
}
