// What their facts alone say of whether two records are of one security. Pure.

import type { Facts, InstrumentType } from '../market/instrument.js';

/** One issuer has many of these under one CIK, and gives the tickers of old ones to new ones. */
const ISSUED_IN_SERIES: readonly (InstrumentType | undefined)[] = [
  'etf',
  'fund',
  'preferred',
  'warrant',
  'right',
  'unit',
];

export const isOneOfSeries = ({ type }: Facts): boolean => ISSUED_IN_SERIES.includes(type);

const agree = (a: string | undefined, b: string | undefined): boolean => Boolean(a) && a === b;

const plainName = ({ name }: Facts): string | undefined => name?.toUpperCase().replace(/[\s.,]/g, '');

export const haveSameFigi = (a: Facts, b: Facts): boolean => agree(a.figi, b.figi);

export const haveOtherFigis = (a: Facts, b: Facts): boolean => Boolean(a.figi && b.figi) && a.figi !== b.figi;

export const haveSameIssuer = (a: Facts, b: Facts): boolean => agree(a.cik, b.cik);

/** A company's new FIGI means new shares, as after a bankruptcy. A fund that keeps its name has only been reorganised. */
export function areDifferent(a: Facts, b: Facts): boolean {
  if (haveSameFigi(a, b)) return false;
  if (a.cik && b.cik && a.cik !== b.cik) return true;
  const isReorganised =
    haveSameIssuer(a, b) && [a, b].some(isOneOfSeries) && agree(plainName(a), plainName(b));
  return haveOtherFigis(a, b) && !isReorganised;
}

export function looksAlike(a: Facts, b: Facts): boolean {
  return (
    haveSameFigi(a, b) || haveSameIssuer(a, b) || agree(a.cusip, b.cusip) || agree(plainName(a), plainName(b))
  );
}
