import { sql } from 'kysely';
import type { Database, Db } from './database.js';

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

export async function finishRun(db: Db, runId: string, summary: object): Promise<void> {
  await dropPlan(db, runId);
  await db
    .updateTable('runs')
    .set({ finished_at: sql`now()`, summary: JSON.stringify(summary) })
    .where('id', '=', runId)
    .execute();
}

async function dropPlan(db: Db, runId: string): Promise<void> {
  await db.deleteFrom('run_batches').where('run_id', '=', runId).execute();
}
