import { sql } from 'kysely';
import type { DateRange, DateRanges } from '../../market/ranges.js';
import type { Db } from '../database.js';
import { formatMultirange } from '../multirange.js';

/** The tries at one hole. `migrations/0013-holes.ts` describes the fields. */
export interface Retry {
  readonly dataset: string;
  readonly instrumentId: number;
  readonly days: DateRanges;
  readonly tries: number;
  readonly answeredTries: number;
  readonly workflowId: string | null;
  /** Epoch milliseconds. */
  readonly dueAt: number | null;
}

export async function readRetries(db: Db): Promise<Retry[]> {
  const { rows } = await sql<Retry>`
    select dataset, instrument_id as "instrumentId", days, tries, answered_tries as "answeredTries",
           workflow_id as "workflowId", 1000 * date_part('epoch', due_at) as "dueAt"
    from history_retries`.execute(db);
  return rows;
}

export async function nextTry(db: Db): Promise<Date | 'now' | 'none'> {
  const { rows } = await sql<{ running: boolean | null; due: Date | null }>`
    select bool_or(workflow_id is not null) as running, min(due_at) as due from history_retries`.execute(db);
  return rows[0]?.running ? 'now' : (rows[0]?.due ?? 'none');
}

/** Makes these the only rows, and writes only those that differ. */
export async function replaceRetries(db: Db, retries: readonly Retry[]): Promise<void> {
  const rows = retries.map((retry) => ({
    dataset: retry.dataset,
    instrument_id: retry.instrumentId,
    days: formatMultirange(retry.days),
    tries: retry.tries,
    answered_tries: retry.answeredTries,
    workflow_id: retry.workflowId,
    due_at: retry.dueAt === null ? null : new Date(retry.dueAt),
  }));
  await sql`
    with given as (select * from json_populate_recordset(null::history_retries, ${JSON.stringify(rows)})),
    filled as (
      delete from history_retries r
      where not exists (select from given where (dataset, instrument_id) = (r.dataset, r.instrument_id)))
    insert into history_retries select * from given except select * from history_retries
    on conflict (dataset, instrument_id) do update set (days, tries, answered_tries, workflow_id, due_at) =
      (excluded.days, excluded.tries, excluded.answered_tries, excluded.workflow_id, excluded.due_at)`.execute(
    db,
  );
}

/** The instruments and days in the present plan of a run. */
export interface PlannedWork extends DateRange {
  readonly isMarket: boolean;
  readonly ids: readonly number[];
}

export async function plannedWork(db: Db, workflowIds: readonly string[]): Promise<PlannedWork[]> {
  const { rows } = await sql<PlannedWork>`
    with batches as (
      select run_id, batch from run_batches join runs on runs.id = run_id
      where workflow_id = any(${workflowIds}::text[]))
    select min(query -> 'range' ->> 'from') as from, max(query -> 'range' ->> 'to') as to,
           bool_or(batch -> 'scope' = '"market"') as "isMarket",
           array(
             select distinct id::int from batches own, jsonb_path_query(own.batch, 'strict $.scope[*]', silent => true) id
             where own.run_id = batches.run_id) as ids
    from batches, jsonb_array_elements(batch -> 'queries') query
    group by run_id`.execute(db);
  return rows;
}
