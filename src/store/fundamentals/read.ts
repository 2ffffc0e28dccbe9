import { sql } from 'kysely';
import type { Figure, ReportRow, ReportSection } from '../../market/company.js';
import type { Db } from '../database.js';

type Seen<Row> = Row & { readonly firstSeen: Date };

/** The newest period comes first. */
export async function readFigures(db: Db, id: number, asOf: Date | undefined): Promise<Seen<Figure>[]> {
  const { rows } = await sql<Seen<Figure>>`
    select statement, period, period_end as "periodEnd", item, value, currency, first_seen as "firstSeen"
    from financial_statements_as_of(${asOf ?? 'infinity'}) where instrument_id = ${id}
    order by period, period_end desc, item`.execute(db);
  return rows;
}

type StoredRow = Seen<{ readonly section: ReportSection; readonly fields: ReportRow }>;

/** Ratings, whose parts are named by their time, come newest first. */
export async function readReports(db: Db, id: number, asOf: Date | undefined): Promise<StoredRow[]> {
  const { rows } = await sql<StoredRow>`
    select section, fields, first_seen as "firstSeen"
    from company_reports_as_of(${asOf ?? 'infinity'}) where instrument_id = ${id}
    order by part desc, ordinal`.execute(db);
  return rows;
}
