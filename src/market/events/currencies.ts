import type { CorporateAction, Report } from '../corporate-action.js';
import type { Instrument } from '../instrument.js';
import { isSameAmount } from '../ratios.js';
import { cashIn, type Statement } from './occasions.js';
import { sumOf } from './readings.js';

/** Sources convert at the rate of the declaration, the ex-date or the payment. */
const RATE_SLACK = 0.06;

const isNear = (a: number, b: number): boolean => Math.abs(a / b - 1) <= RATE_SLACK;

export type Quoted = Pick<Instrument, 'currency' | 'calendar'>;

/** A US listing is taken to be in dollars. */
function priceCurrency({ currency, calendar }: Quoted): string | null {
  return currency ?? (calendar === 'XNYS' ? 'USD' : null);
}

/** Such a dividend cannot be set against the price. */
export function isInOtherCurrency(
  { currency }: Pick<CorporateAction, 'currency'>,
  instrument: Quoted,
): boolean {
  const quoted = priceCurrency(instrument);
  return currency !== null && quoted !== null && currency.toUpperCase() !== quoted.toUpperCase();
}

function converted(row: Report, instrument: Quoted): Report {
  const rate = row.relatedCloses?.findLast(({ date }) => date <= row.exDate)?.close;
  if (!rate || !isInOtherCurrency(row, instrument)) return row;
  const currency = priceCurrency(instrument);
  // A rate is in whole units, and a price such as GBp in hundredths.
  const units = currency && currency !== currency.toUpperCase() ? 100 : 1;
  return { ...row, value: Number((row.value * rate * units).toPrecision(13)), currency };
}

/**
 * An occasion's dividends in the currency of the price: as a source gives them in it, or else at the day's
 * rate. `foreign` holds the rows that have neither.
 */
export function inPriceCurrency(
  statements: readonly Statement[],
  instrument: Quoted,
): { cash: Statement[]; foreign: Report[] } {
  const isForeign = (row: Report): boolean => isInOtherCurrency(row, instrument);
  if (!statements.some(({ rows }) => rows.some(isForeign))) return { cash: [...statements], foreign: [] };
  const stated = statements.flatMap(({ rows }) => rows.filter(isForeign));

  const distinct = statements.map((statement) => {
    // A source that names no currency may have copied the foreign amount.
    const rows = statement.rows.map((row) => {
      const twin = row.currency === null && stated.find(({ value }) => isSameAmount(value, row.value));
      return twin ? { ...row, currency: twin.currency, relatedCloses: twin.relatedCloses } : row;
    });
    const isAlsoLocal = (row: Report): boolean =>
      rows.some(
        (other) =>
          !isForeign(other) &&
          (other.type === row.type ||
            !other.type ||
            !row.type ||
            isNear(other.value, converted(row, instrument).value)),
      );
    return { ...statement, rows: rows.filter((row) => !isForeign(row) || !isAlsoLocal(row)) };
  });
  const whole = (all: readonly Statement[]): Statement[] => all.filter(({ rows }) => !rows.some(isForeign));
  const atRate = distinct.map((each) => ({
    ...each,
    rows: each.rows.map((row) => converted(row, instrument)),
  }));
  const local = whole(distinct);
  // A source's own conversion stands, unless the day's rate shows that it is of another amount.
  const isConfirmed = (statement: Statement): boolean =>
    local.some((other) => isNear(cashIn(other), cashIn(statement)));
  const usable = [...local, ...whole(atRate).filter((each) => !isConfirmed(each))];
  // A local amount may stand for another source's foreign rows, but not if that one lists it beside them.
  const unmatched = atRate.find(({ rows }) => {
    const own = rows.filter((row) => !isForeign(row));
    const isAll = (other: Statement): boolean => isSameAmount(cashIn(other), sumOf(own));
    return own.length > 0 && own.length < rows.length && usable.every(isAll);
  });
  if (usable.length > 0) return { cash: usable, foreign: unmatched?.rows.filter(isForeign) ?? [] };

  const [best] = atRate;
  const rows = best?.rows.filter((row) => !isForeign(row)) ?? [];
  return {
    cash: best && rows.length > 0 ? [{ ...best, rows }] : [],
    foreign: best?.rows.filter(isForeign) ?? [],
  };
}
