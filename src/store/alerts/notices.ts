import { sql } from 'kysely';
import type { Db } from '../database.js';
import type { Severity } from './events.js';

/** An alert or an all-clear, as the webhook gets it. */
export interface Notice {
  readonly id: string;
  readonly type: 'alert' | 'all-clear' | 'test';
  /** The alert that this is or clears. */
  readonly alertId: string;
  readonly timestamp: string;
  readonly topic: string;
  readonly severity: Severity;
  readonly title: string;
  readonly counts: Readonly<Record<Severity | 'total', number>>;
  /** The first few, worst first. */
  readonly messages: readonly string[];
  readonly simulated: boolean;
}

interface StoredNotice {
  readonly body: Notice;
  readonly delivery: 'pending' | 'delivered' | 'logged' | 'expired';
  readonly attempts: number;
  readonly error: string | null;
  /** How many of its troubles have not ended. */
  readonly open: number;
}

export async function saveNotice(db: Db, notice: Notice, delivery: 'pending' | 'logged'): Promise<void> {
  const clears = notice.type === 'all-clear' ? notice.alertId : null;
  await sql`
    insert into alerts (id, clears, body, delivery)
    values (${notice.id}, ${clears}, ${JSON.stringify(notice)}, ${delivery})`.execute(db);
}

/** Newest first. */
export async function listNotices(db: Db, most: number): Promise<StoredNotice[]> {
  const { rows } = await sql<StoredNotice>`
    select body, delivery, attempts, error,
           (select count(*) from troubles where alert_id = alerts.id and ended_at is null) as open
    from alerts order by position desc limit ${most}`.execute(db);
  return rows;
}

/**
 * Takes the oldest pending notice, if it is due, and keeps other workers from it for a while. They cannot
 * take a later one either, which keeps the order.
 */
export async function claimNotice(
  db: Db,
  seconds: number,
): Promise<Pick<StoredNotice, 'body' | 'attempts'> | undefined> {
  const { rows } = await sql<StoredNotice>`
    update alerts set attempts = attempts + 1, next_attempt_at = now() + make_interval(secs => ${seconds})
    where position = (select min(position) from alerts where delivery = 'pending')
      and delivery = 'pending' and next_attempt_at <= now()
    returning body, attempts`.execute(db);
  return rows[0];
}

export async function markDelivered(db: Db, id: string): Promise<void> {
  await sql`update alerts set delivery = 'delivered', error = null where id = ${id}`.execute(db);
}

export async function postponeNotice(db: Db, id: string, error: string, seconds: number): Promise<void> {
  await sql`
    update alerts set error = ${error}, next_attempt_at = now() + make_interval(secs => ${seconds})
    where id = ${id} and delivery = 'pending'`.execute(db);
}

/** Gives up on what has been pending for too long, and returns how many that was. */
export async function expireNotices(db: Db, days: number): Promise<number> {
  const { numAffectedRows } = await sql`
    update alerts set delivery = 'expired'
    where delivery = 'pending' and created_at < now() - make_interval(days => ${days})`.execute(db);
  return Number(numAffectedRows);
}

/** How many notices wait, and what holds them up. */
export async function outboxState(db: Db): Promise<{ pending: number; error: string | null }> {
  const { rows } = await sql<{ error: string | null }>`
    select error from alerts where delivery = 'pending' order by position`.execute(db);
  return { pending: rows.length, error: rows[0]?.error ?? null };
}

/** Forgets alerts that were cleared long ago, with their troubles. Open ones stay. */
export async function pruneAlerts(db: Db, days: number): Promise<void> {
  await sql`
    delete from alerts
    where id in (select clears from alerts where created_at < now() - make_interval(days => ${days}))`.execute(
    db,
  );
}
