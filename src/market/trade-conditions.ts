// Which trades count in a bar, by the rules of the consolidated tapes. Polygon numbers the conditions, and Alpaca
// passes on the tapes' own characters.

export interface Counting {
  readonly openClose: boolean;
  readonly highLow: boolean;
  readonly volume: boolean;
  /** Form T: reported outside regular hours. It sets prices only in the intraday bars of those hours. */
  readonly isExtended: boolean;
}

interface Rule {
  readonly numbers: readonly number[];
  readonly characters: string;
}

/** A venue's official open and close, and the corrected close, repeat a trade that is on the tape already. */
const NOT_A_TRADE: Rule = { numbers: [15, 16, 38], characters: 'MQ9' };
/** Average price, cash, late outside hours, next day, price variation, seller, odd lot, and contingent trades. */
const NO_PRICE: Rule = { numbers: [2, 7, 13, 20, 21, 29, 37, 52, 53], characters: 'WCUNHRIV7' };
/** Bunched and late, derivatively priced, prior reference price, and out of sequence. */
const NOT_THE_LATEST: Rule = { numbers: [5, 10, 22, 32, 33], characters: 'G4PZ' };
const FORM_T: Rule = { numbers: [12], characters: 'T' };

/**
 * The corrections that mark a record as no trade. At Polygon: one found to be an error (7) or cancelled (8), and
 * the later notices of a cancellation, an error or a correction (10, 11, 12). The trade marked 1 is the corrected one.
 */
export const CANCELING_CORRECTIONS = ['7', '8', '10', '11', '12', 'canceled', 'incorrect'];

export function isCanceled(correction: string | null): boolean {
  return correction !== null && CANCELING_CORRECTIONS.includes(correction);
}

/** A condition that is not known here counts as a regular trade. */
export function countingOf(conditions: string | null, tape: string | null, source: string): Counting {
  const isNumbered = source === 'polygon';
  // On Nasdaq's tape, B is a bunched trade. On the others it is an average price.
  const codes = (conditions?.split(',') ?? []).map((code) => (code === 'B' && tape !== 'C' ? 'W' : code));
  const has = ({ numbers, characters }: Rule): boolean =>
    codes.some((code) => (isNumbered ? numbers.includes(Number(code)) : [...characters].includes(code)));
  const volume = !has(NOT_A_TRADE);
  const highLow = volume && !has(NO_PRICE);
  return { volume, highLow, openClose: highLow && !has(NOT_THE_LATEST), isExtended: has(FORM_T) };
}
