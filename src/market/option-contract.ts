import { dateOfDay, dayNumber, type IsoDate, isIsoDate } from './dates.js';
import { canonicalTicker } from './ticker.js';

export const OPTION_TYPES = ['call', 'put'] as const;
export type OptionType = (typeof OPTION_TYPES)[number];

/** What a contract's symbol says. */
export interface OptionContract {
  /** Need not be the underlying's ticker: SPXW, BRKB, AAPL7. */
  readonly root: string;
  readonly expiration: IsoDate;
  readonly type: OptionType;
  readonly strike: number;
}

/** A part of what one contract delivers on exercise. */
export interface Deliverable {
  readonly type: 'equity' | 'cash';
  /** A ticker, or a currency. */
  readonly symbol: string;
  /** Null while it is still to be determined. */
  readonly amount: number | null;
}

export const EXERCISE_STYLES = ['american', 'european', 'bermudan'] as const;

/** What only a reference list can say of a contract. Null is unknown. */
export interface ContractTerms {
  /** What a price is multiplied by to give the premium of one contract. */
  readonly multiplier: number | null;
  readonly deliverable: readonly Deliverable[] | null;
  readonly style: (typeof EXERCISE_STYLES)[number] | null;
}

/** A contract as a source gave it. What the source did not say is null or left out. */
export interface ListedContract extends Partial<ContractTerms> {
  /** As `O:AAPL230616C00150000`. */
  readonly symbol: string;
  /** A ticker in Barkeep's spelling. */
  readonly underlying?: string | null;
}

export const CONTRACT_PREFIX = 'O:';
/** After the root: the expiry, the type, and the strike in thousandths. */
const TAIL_LENGTH = 15;
const SYMBOL = /^O:[A-Z0-9][A-Z0-9.]{0,7}\d{6}[CP]\d{8}$/;
/** The span of a strike's eight digits. */
export const STRIKES = 1e8;

const expiryDays = new Map<string, number>();

function expiryDay(digits: string): number {
  let day = expiryDays.get(digits);
  if (day === undefined) {
    const date = digits.replace(/(..)(..)(..)/, '20$1-$2-$3');
    if (!isIsoDate(date)) return Number.NaN;
    day = dayNumber(date);
    expiryDays.set(digits, day);
  }
  return day;
}

/**
 * A contract within its root as one whole number, which sorts as the symbols do: by expiry, calls first, and then by
 * strike. NaN if the text is not a contract's symbol in Barkeep's spelling.
 */
export function keyOf(symbol: string): number {
  if (!SYMBOL.test(symbol)) return Number.NaN;
  const day = expiryDay(symbol.slice(-TAIL_LENGTH, -9));
  return (2 * day + Number(symbol.at(-9) === 'P')) * STRIKES + Number(symbol.slice(-8));
}

/** Of a well-formed symbol. Read from the right, as a root may end in a digit. */
export function rootOf(symbol: string): string {
  return symbol.slice(CONTRACT_PREFIX.length, -TAIL_LENGTH);
}

export function expirationOf(key: number): IsoDate {
  return dateOfDay(Math.floor(key / STRIKES / 2));
}

/** The lowest key of the contracts that expire on a day. */
export function firstKeyOn(expiration: IsoDate): number {
  return 2 * dayNumber(expiration) * STRIKES;
}

export function contractAt(root: string, key: number): OptionContract {
  const type = Math.floor(key / STRIKES) % 2 === 0 ? 'call' : 'put';
  return { root, expiration: expirationOf(key), type, strike: (key % STRIKES) / 1000 };
}

export function formatContract({ root, expiration, type, strike }: OptionContract): string {
  const thousandths = String(Math.round(strike * 1000)).padStart(8, '0');
  const date = expiration.slice(2, 4) + expiration.slice(5, 7) + expiration.slice(8);
  return `${CONTRACT_PREFIX}${root}${date}${type === 'call' ? 'C' : 'P'}${thousandths}`;
}

/** Barkeep's spelling of a symbol with or without its prefix, in any case, or padded as the OCC does. */
export function canonicalContract(typed: string): string | undefined {
  const bare = typed.trim().toUpperCase().replace(/^O:/, '');
  const symbol = CONTRACT_PREFIX + bare.replace(/ +(?=\w{15}$)/, '');
  return Number.isNaN(keyOf(symbol)) ? undefined : symbol;
}

export function parseContract(typed: string): OptionContract | undefined {
  const symbol = canonicalContract(typed);
  return symbol === undefined ? undefined : contractAt(rootOf(symbol), keyOf(symbol));
}

/** Whether a text is meant as a contract, well-formed or not. */
export function namesContract(typed: string): boolean {
  return /^\s*O:/i.test(typed) || canonicalContract(typed) !== undefined;
}

export const NOT_A_CONTRACT =
  'Not an option contract. Write one like O:AAPL230616C00150000: the root, the expiry as YYMMDD, C or P, and the strike times 1,000 in eight digits.';

/** The indices that have listed options, each with its roots besides its own name. */
const INDEX_ROOTS: Readonly<Record<string, readonly string[]>> = {
  SPX: ['SPXW', 'SPXQ', 'SPXPM'],
  NDX: ['NDXP'],
  RUT: ['RUTW', 'RUTQ'],
  VIX: ['VIXW'],
  OEX: ['XEO'],
  XSP: [],
  XND: [],
  DJX: [],
  MRUT: [],
};

/** Roots drop the dot of a share class. */
const CLASS_ROOTS: Readonly<Record<string, string>> = { BRKB: 'BRK.B', BFA: 'BF.A', BFB: 'BF.B' };

const USUAL_UNDERLYINGS = new Map([
  ...Object.entries(CLASS_ROOTS),
  ...Object.entries(INDEX_ROOTS).flatMap(([index, roots]) =>
    [index, ...roots].map((root) => [root, `^${index}`] as const),
  ),
]);

/** Barkeep's ticker for an underlying in any spelling. SPX, SPXW, I:SPX and ^GSPC are all ^SPX. */
export function underlyingTicker(typed: string): string | undefined {
  const ticker = canonicalTicker(typed.trim().replace(/^I:/i, '^'));
  return ticker === '^GSPC' ? '^SPX' : ticker && (USUAL_UNDERLYINGS.get(ticker) ?? ticker);
}

export function isIndex(underlying: string): boolean {
  return underlying.startsWith('^');
}

/** A digit at the end marks contracts that were adjusted for a corporate action, or are minis. */
export function isStandardRoot(root: string): boolean {
  return !/\d$/.test(root);
}

/** Only a guess: after a merger, XYZ1 delivers the buyer's shares. A digit at the start marks a FLEX contract. */
export function guessUnderlying(root: string): string {
  const stem = root.replace(/^\d(?=\D)|(?<=\D)\d+$/g, '');
  return USUAL_UNDERLYINGS.get(stem) ?? stem;
}

/**
 * The multiplier where a contract's shares settle it. After a reverse split XYZ1 delivers 10 shares and is still
 * multiplied by 100, whereas a mini such as AAPL7 is multiplied by its 10.
 */
export function multiplierFor(root: string, shares: number | null): number | null {
  return shares === 100 || isStandardRoot(root) || (shares === 10 && root.endsWith('7')) ? shares : null;
}
