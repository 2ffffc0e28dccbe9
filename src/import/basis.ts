import { FileError } from '../formats/file-error.js';
import type { Adjustment, Basis } from '../market/adjust.js';
import { dateOfDay } from '../market/dates.js';
import type { Group } from './layout.js';
import type { RawRows } from './raw-rows.js';

/** In natural logarithms. A smaller split cannot be told from a day's move. */
const CLEAR_SPLIT = 0.3;

export const isSplit = (ratio: number): boolean => ratio > 0 && ratio !== 1 && Number.isFinite(ratio);

/** Whether a ratio is within `tolerance` of 2, 3, 4 and so on, or of 1/2, 1/3, 1/4. */
function isWhole(ratio: number, tolerance: number): boolean {
  const size = Math.max(ratio, 1 / ratio);
  return size > 1.5 && Math.abs(size / Math.round(size) - 1) < tolerance;
}

/** What a file's values show of how they were adjusted. */
export class BasisEvidence {
  /** Listed splits at which the close moves by the ratio, and those at which it does not. */
  shownSplits = 0;
  readonly hiddenSplits = { count: 0, line: 0 };
  /** What the split column holds on an ordinary day. */
  readonly noSplit = new Set<number>();
  /** A day on which the close splits and the adjusted close does not. */
  undone: string | undefined;
  /** A day on which the close looks as if it split, with nothing in the file to say so. */
  jump: string | undefined;
  adjustedDiffers = false;
  days = 0;
  actions = 0;

  /**
   * Takes the first usable row of a day.
   * @param last Of the symbol's usable row before. NaN if there is none.
   */
  see(
    raw: RawRows,
    row: number,
    day: number,
    ticker: string,
    last: { readonly close: number; readonly adjClose: number },
  ): void {
    const close = raw.close[row] as number;
    const adjClose = raw.adjClose[row] as number;
    const split = raw.split[row] as number;
    const dividend = raw.dividend[row] as number;
    this.days++;
    if (isSplit(split) || dividend > 0) this.actions++;
    if (split === 0 || split === 1) this.noSplit.add(split);
    this.adjustedDiffers ||= Math.abs(adjClose / close - 1) > 1e-4;
    if (Number.isNaN(last.close)) return;
    const fall = last.close / (raw.open[row] as number);
    if (isSplit(split) && Math.abs(Math.log(split)) > CLEAR_SPLIT) {
      if (Math.abs(Math.log(fall / split)) < Math.abs(Math.log(split)) / 2) this.shownSplits++;
      else if (this.hiddenSplits.count++ === 0) this.hiddenSplits.line = raw.line[row] as number;
    }
    const step = adjClose / close / (last.adjClose / last.close);
    if (isWhole(step, 0.002) && Math.abs(Math.log(fall / step)) < 0.2 && !(dividend > 0))
      this.undone ??= `${ticker} on ${dateOfDay(day)}`;
    if (isWhole(fall, 0.04)) this.jump ??= `${ticker} on ${dateOfDay(day)}`;
  }
}

export interface BasisGuess {
  readonly basis: Basis;
  readonly why: string;
}

interface BasisSigns {
  readonly prices: Group['prices'];
  readonly evidence: BasisEvidence;
  /** What the file says in so many words. */
  readonly isAdjusted: boolean | undefined;
}

/** Only a sure sign makes it `raw`, as those bars join the traded series. */
function inferred({ prices, evidence, isAdjusted }: BasisSigns): BasisGuess {
  const { hiddenSplits, shownSplits, noSplit, undone } = evidence;
  if (prices === 'adjusted') return { basis: 'all', why: 'its only prices are called adjusted' };
  if (isAdjusted !== undefined) return { basis: isAdjusted ? 'split' : 'raw', why: 'the file says so' };
  if (prices === 'plain' && noSplit.has(0)) {
    // yfinance adjusts for dividends by default, but such a file may also be one with a column removed.
    return { basis: 'unknown', why: 'its dividends and splits may or may not have been applied' };
  }
  if (hiddenSplits.count > shownSplits)
    return {
      basis: prices === 'plain' ? 'unknown' : 'split',
      why: 'its prices do not move at the splits that it lists',
    };
  if (prices === 'both')
    return { basis: 'raw', why: 'it has plain columns beside a full set of adjusted ones' };
  if (prices === 'plain') {
    if (shownSplits > 0) return { basis: 'raw', why: 'its prices move at the splits that it lists' };
    return { basis: 'unknown', why: 'nothing in the file tells' };
  }
  if (noSplit.has(1))
    return { basis: 'raw', why: 'it has a split factor and an adjusted close beside the plain one' };
  if (undone && !noSplit.has(0))
    return { basis: 'raw', why: `only its adjusted close undoes the split of ${undone}` };
  return { basis: 'split', why: 'a Close beside an Adj Close is, as at Yahoo, already adjusted for splits' };
}

/** The user's word stands, unless the file disproves it. */
export function basisOf(signs: BasisSigns, given: Adjustment | undefined): BasisGuess {
  if (!given) return inferred(signs);
  const { prices, evidence, isAdjusted } = signs;
  const refuse = (why: string, line?: number): FileError =>
    new FileError(`It cannot have --basis ${given}: ${why}. Leave out --basis.`, line);
  if (given === 'raw' && (prices === 'adjusted' || isAdjusted))
    throw refuse('its prices are called adjusted');
  if (given === 'raw' && evidence.hiddenSplits.count > evidence.shownSplits)
    throw refuse('its prices do not move by the split that is listed here', evidence.hiddenSplits.line);
  if (given === 'all' && evidence.adjustedDiffers)
    throw refuse('its close is what is stored, and differs from its adjusted close');
  if (given === 'split' && evidence.undone && !evidence.noSplit.has(0))
    throw refuse(`its close shows the split of ${evidence.undone}`);
  return { basis: given, why: 'as given' };
}
