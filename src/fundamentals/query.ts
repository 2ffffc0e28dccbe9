import type { z } from 'zod';
import { fields, oneOf, parseInput } from '../base/input.js';
import {
  PERIODS,
  REPORT_COLUMNS,
  type ReportRow,
  type ReportSection,
  type Section,
  STATEMENTS,
  type Statement,
} from '../market/company.js';
import { pointInTime } from '../query/bar-query.js';
import type { Database } from '../store/database.js';
import { readFigures, readReports } from '../store/fundamentals/read.js';

export const SECTIONS: readonly Section[] = [
  ...(Object.keys(REPORT_COLUMNS) as ReportSection[]),
  ...STATEMENTS,
];

export const fundamentalsQuery = fields({
  section: oneOf(SECTIONS).optional(),
  period: oneOf(PERIODS).optional(),
  asOf: pointInTime.optional(),
});

export type FundamentalsQuery = z.output<typeof fundamentalsQuery>;

export interface SectionRows {
  readonly section: Section;
  readonly columns: readonly string[];
  readonly rows: readonly ReportRow[];
}

export function parseFundamentalsQuery(input: unknown): FundamentalsQuery {
  return parseInput(fundamentalsQuery, input);
}

export function isStatement(section: Section): section is Statement {
  return STATEMENTS.some((statement) => statement === section);
}

function columnsOf(section: Section): string[] {
  const own = isStatement(section)
    ? ['period', 'periodEnd', 'item', 'value', 'currency']
    : REPORT_COLUMNS[section];
  return [...own, 'firstSeen'];
}

/** The section asked for, or else all of them, as Barkeep held them at `asOf`. */
export async function queryFundamentals(
  database: Database,
  id: number,
  { section: wanted, period, asOf }: FundamentalsQuery,
): Promise<SectionRows[]> {
  const stored = await database.snapshot(async (db) => [
    ...(await readReports(db, id, asOf)),
    ...(await readFigures(db, id, asOf))
      .filter((figure) => !period || figure.period === period)
      .map(({ statement, firstSeen, ...figure }) => ({ section: statement, fields: figure, firstSeen })),
  ]);
  return (wanted ? [wanted] : SECTIONS).map((section) => ({
    section,
    columns: columnsOf(section),
    rows: stored
      .filter((row) => row.section === section)
      .map((row) => ({ ...row.fields, firstSeen: row.firstSeen.toISOString() })),
  }));
}
