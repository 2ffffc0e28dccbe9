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

/** A reorganisation can change a company's FIGI and leave its ticker, so there the CIK has the last word. */
export function areDifferent(a: Facts, b: Facts): boolean {
  if (haveSameFigi(a, b)) return false;
  if (!a.cik || !b.cik) return haveOtherFigis(a, b);
  if (a.cik !== b.cik) return true;
  return haveOtherFigis(a, b) && [a, b].some(isOneOfSeries) && !agree(plainName(a), plainName(b));
}

export function looksAlike(a: Facts, b: Facts): boolean {
  return (
    haveSameFigi(a, b) || agree(a.cik, b.cik) || agree(a.cusip, b.cusip) || agree(plainName(a), plainName(b))
  );
}
