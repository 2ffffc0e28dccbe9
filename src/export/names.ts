import type { Instrument } from '../market/instrument.js';
import { hull } from '../market/ranges.js';

/** Qlib reads the first two as missing values, and the others are columns of a matrix. */
const RESERVED = /^(NA|NULL|DATE|SYMBOL|SIMULATED)$/;

/** For where case is lost: `CpK` becomes `C_PK`. No ticker has an underscore, so that cannot clash. */
export function caseless(symbol: string): string {
  return symbol
    .replace(/[a-z]/g, (mark) => `_${mark.toUpperCase()}`)
    .replaceAll('/', '__')
    .replace(RESERVED, '$&_');
}

/** A name for each instrument, by id. Of those that share a symbol, the last to hold it keeps it, and the others add their id. */
export function distinctNames(
  instruments: readonly Instrument[],
  spell: (symbol: string) => string,
): Map<number, string> {
  const heldUntil = ({ tickers }: Instrument): string => hull(tickers)?.to ?? '';
  const taken = new Set<string>();
  const latestFirst = instruments.toSorted((a, b) => heldUntil(b).localeCompare(heldUntil(a)));
  return new Map(
    latestFirst.map(({ id, symbol }) => {
      const name = taken.has(symbol) ? `${spell(symbol)}_${id}` : spell(symbol);
      taken.add(symbol);
      return [id, name];
    }),
  );
}

/** As Hive partitions, of `2025-01`. */
export function monthFolder(month: string): string {
  return `year=${month.replace('-', '/month=')}`;
}
