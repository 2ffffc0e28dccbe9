import { sql } from 'kysely';
import { appendEvents } from '../alerts/events.js';
import type { Database, Db } from '../database.js';

export interface Run {
  readonly id: string;
  readonly workflowId: string;
  readonly type: string;
  /** Epoch milliseconds. */
  readonly startedAt: number;
}

/** Stores a run's next plan in place of its last, and the run itself the first time. */
export async function savePlan(database: Database, run: Run, batches: readonly unknown[]): Promise<void> {
  await database.transaction(async ({ db }) => {
    await db
      .insertInto('runs')
      .values({
        id: run.id,
        workflow_id: run.workflowId,
        type: run.type,
        started_at: new Date(run.startedAt),
      })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    await dropPlan(db, run.id);
    await sql`
      insert into run_batches (run_id, number, batch)
      select ${run.id}, position - 1, batch
      from unnest(${batches.map((batch) => JSON.stringify(batch))}::jsonb[]) with ordinality as given (batch, position)
    `.execute(db);
  });
}

export async function readBatch<Batch>(db: Db, runId: string, number: number): Promise<Batch | undefined> {
  const row = await db
    .selectFrom('run_batches')
    .select('batch')
    .where('run_id', '=', runId)
    .where('number', '=', number)
    .$castTo<{ batch: Batch }>()
    .executeTakeFirst();
  return row?.batch;
}

/** A run that tries again after an outage finishes more than once. Only a new status is an event. */
export function finishRun(
  database: Database,
  runId: string,
  summary: { readonly status: string; readonly message: string },
): Promise<void> {
  const { status, message } = summary;
  return database.transaction(async ({ db }) => {
    await dropPlan(db, runId);
    const { rows } = await sql<{ workflowId: string; type: string; before: string | null }>`
      update runs set finished_at = now(), summary = ${JSON.stringify(summary)}
      from runs earlier where runs.id = ${runId} and earlier.id = runs.id
      returning runs.workflow_id as "workflowId", runs.type, earlier.summary ->> 'status' as before`.execute(
      db,
    );
    const events = rows
      .filter(({ before }) => before !== status)
      .map(({ workflowId, type }) => ({
        type: 'run.finished',
        message,
        data: { runId, workflowId, type, status },
      }));
    await appendEvents(db, events);
  });
}

export async function anyBackfill(db: Db): Promise<boolean> {
  return (await sql`select from runs where type = 'backfill' limit 1`.execute(db)).rows.length > 0;
}

async function dropPlan(db: Db, runId: string): Promise<void> {
  await db.deleteFrom('run_batches').where('run_id', '=', runId).execute();
}
