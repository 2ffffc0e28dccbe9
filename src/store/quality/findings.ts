import { type RawBuilder, sql } from 'kysely';
import type { Finding, FindingStatus, Suspicion } from '../../market/finding.js';
import type { DateRange } from '../../market/ranges.js';
import type { Db } from '../database.js';
import { toJson } from '../json.js';

export interface FindingFilter {
  readonly ids?: readonly number[];
  readonly instrumentIds?: readonly number[];
  readonly range?: DateRange;
  readonly statuses?: readonly FindingStatus[];
  readonly severity?: Finding['severity'];
  /** Only warnings and worse, and silences taken for halts, that have had fewer repairs than this. */
  readonly repairsBelow?: number;
}

function matching({
  ids,
  instrumentIds,
  range,
  statuses,
  severity,
  repairsBelow,
}: FindingFilter): RawBuilder<unknown> {
  const conditions = [
    sql`true`,
    ids && sql`f.id = any(${ids}::int[])`,
    instrumentIds && sql`f.instrument_id = any(${instrumentIds}::int[])`,
    range && sql`f.first_day <= ${range.to} and f.last_day >= ${range.from}`,
    statuses && sql`f.status = any(${statuses}::text[])`,
    repairsBelow &&
      sql`(f.severity <> 'info' or check_type = 'missing_minutes') and f.repairs < ${repairsBelow}`,
    severity && sql`f.severity = ${severity}`,
  ];
  return sql.join(conditions.filter(Boolean), sql` and `);
}

export async function readFindings(
  db: Db,
  filter: FindingFilter,
  page?: { limit: number; offset: number },
): Promise<Finding[]> {
  const { rows } = await sql<Finding>`
    select f.id, i.symbol, first_day as from, last_day as to, check_type as check, severity, message, source,
           f.status, note, evidence, repairs, repaired_at as "repairedAt", raised_at as "raisedAt",
           instrument_id as "instrumentId"
    from findings f join instruments i on i.id = f.instrument_id
    where ${matching(filter)}
    order by i.symbol, first_day, f.id
    limit ${page?.limit ?? null} offset ${page?.offset ?? 0}`.execute(db);
  return rows;
}

export async function countFindings(db: Db, filter: FindingFilter): Promise<number> {
  const { rows } = await sql<{
    count: number;
  }>`select count(*) from findings f where ${matching(filter)}`.execute(db);
  return rows[0]?.count ?? 0;
}

export async function countOpenFindings(
  db: Db,
  filter: FindingFilter,
): Promise<Record<Finding['severity'], number>> {
  const { rows } = await sql<{ severity: Finding['severity']; count: number }>`
    select severity, count(*) from findings f where status = 'open' and ${matching(filter)} group by 1`.execute(
    db,
  );
  return {
    critical: 0,
    warning: 0,
    info: 0,
    ...Object.fromEntries(rows.map((row) => [row.severity, row.count])),
  };
}

function given(rows: readonly object[]): RawBuilder<unknown> {
  return sql`jsonb_to_recordset(${toJson(rows)}) as g (
    id int, "instrumentId" int, "check" text, source text, "from" date, "to" date, severity text, message text,
    evidence jsonb, status text, note text)`;
}

export type NewFinding = Suspicion & Pick<Finding, 'instrumentId' | 'status' | 'note'>;

/** Returns their ids, in the same order. */
export async function insertFindings(db: Db, findings: readonly NewFinding[]): Promise<number[]> {
  if (findings.length === 0) return [];
  const { rows } = await sql<{ id: number }>`
    insert into findings
      (instrument_id, check_type, source, first_day, last_day, severity, message, evidence, status, note, closed_at)
    select "instrumentId", "check", source, "from", "to", severity, message, evidence, status, note,
           case when status <> 'open' then now() end
    from ${given(findings)}
    returning id`.execute(db);
  return rows.map(({ id }) => id).sort((a, b) => a - b);
}

export async function updateFindings(db: Db, findings: readonly Finding[]): Promise<void> {
  if (findings.length === 0) return;
  await sql`
    update findings f set
      (source, first_day, last_day, severity, message, evidence, status, note) =
        (g.source, g."from", g."to", g.severity, g.message, g.evidence, g.status, g.note),
      closed_at = case when g.status = 'open' then null when g.status = f.status then f.closed_at else now() end
    from ${given(findings)}
    where f.id = g.id`.execute(db);
}

export async function countRepair(db: Db, ids: readonly number[], now: number): Promise<void> {
  await sql`update findings set repairs = repairs + 1, repaired_at = ${new Date(now)} where id = any(${ids}::int[])`.execute(
    db,
  );
}
