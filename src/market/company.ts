import type { IsoDate } from './dates.js';
import type { Facts } from './instrument.js';

export const STATEMENTS = ['income', 'balance-sheet', 'cash-flow'] as const;
export const PERIODS = ['annual', 'quarterly'] as const;

const ITEMS = ['item', 'value', 'currency'] as const;

/** Everything but the statements, with the columns of its rows. */
export const REPORT_COLUMNS = {
  profile: ITEMS,
  statistics: ITEMS,
  officers: ['name', 'title', 'yearBorn', 'fiscalYear', 'totalPay'],
  holders: ['holder', 'reportDate', 'shares', 'fractionHeld', 'value', 'currency'],
  recommendations: ['month', 'strongBuy', 'buy', 'hold', 'sell', 'strongSell'],
  ratings: ['time', 'firm', 'action', 'fromGrade', 'toGrade'],
  esg: ITEMS,
} as const;

export type Statement = (typeof STATEMENTS)[number];
export type Period = (typeof PERIODS)[number];
export type ReportSection = keyof typeof REPORT_COLUMNS;
export type Section = ReportSection | Statement;

/** What the registry learns from company data. */
export type CompanyFacts = Pick<Facts, 'name' | 'sector' | 'marketCap'>;

export type Scalar = string | number | boolean;
export type ReportRow = Readonly<Record<string, Scalar | null>>;

/** A part of a section that is served, and so replaced, as a whole. */
export interface Report {
  readonly section: ReportSection;
  readonly part: string;
  readonly rows: readonly ReportRow[];
}

/** One line of a statement, for one period. */
export interface Figure {
  readonly statement: Statement;
  readonly period: Period;
  readonly periodEnd: IsoDate;
  readonly item: string;
  readonly value: number;
  /** Can differ within a statement: an ADR's earnings per share may be in dollars. */
  readonly currency: string | null;
}
