import { sql } from 'kysely';
import type { Db } from '../database.js';
import type { Severity } from './events.js';

export interface Trouble {
  readonly id: number;
  readonly key: string;
  readonly topic: string;
  readonly severity: Severity;
  readonly message: string;
  readonly causedBy: readonly string[];
  readonly beganAt: Date;
  readonly endedAt: Date | null;
  /** The message of the event that ended it. */
  readonly ending: string | null;
}

/** The last time that someone was told of a key. */
export interface LastAlert {
  readonly key: string;
  readonly endedAt: Date | null;
  readonly alertId: string;
  readonly alertSeverity: Severity;
  readonly alertedAt: Date;
  readonly isCleared: boolean;
}

/** An alert that has no all-clear yet, although all its troubles have ended. */
export interface EndedAlert {
  readonly id: string;
  readonly topic: string;
  readonly endedAt: Date;
  readonly hasRelapsed: boolean;
  readonly wasForWebhook: boolean;
}

/** The clock that stamps events, which a worker's own may differ from. Epoch milliseconds. */
export async function databaseTime(db: Db): Promise<number> {
  const { rows } = await sql<{ time: Date }>`select clock_timestamp() as time`.execute(db);
  return Number(rows[0]?.time);
}

/** With null, those that nobody has been told of. */
export async function troublesOf(db: Db, alertId: string | null): Promise<Trouble[]> {
  const { rows } = await sql<Trouble>`
    select id, key, topic, severity, message, caused_by as "causedBy", began_at as "beganAt",
           ended_at as "endedAt", ending
    from troubles where ${alertId ? sql`alert_id = ${alertId}` : sql`alert_id is null`} order by id`.execute(
    db,
  );
  return rows;
}

export async function openTroubleKeys(db: Db, topic: string): Promise<string[]> {
  const { rows } = await sql<{ key: string }>`
    select key from troubles where ended_at is null and topic = ${topic} order by id`.execute(db);
  return rows.map(({ key }) => key);
}

export async function lastAlertsOf(db: Db, keys: readonly string[]): Promise<LastAlert[]> {
  const { rows } = await sql<LastAlert>`
    select distinct on (t.key) t.key, t.ended_at as "endedAt", a.id as "alertId",
           a.body ->> 'severity' as "alertSeverity", a.created_at as "alertedAt",
           exists (select from alerts c where c.clears = a.id) as "isCleared"
    from troubles t join alerts a on a.id = t.alert_id
    where t.key = any(${[...new Set(keys)]})
    order by t.key, t.id desc`.execute(db);
  return rows;
}

export async function assignTroubles(
  db: Db,
  alertId: string,
  troubles: readonly { id: number; isRelapse: boolean }[],
): Promise<void> {
  await sql`
    update troubles set alert_id = ${alertId}, is_relapse = given.is_relapse
    from unnest(${troubles.map(({ id }) => id)}::bigint[], ${troubles.map(({ isRelapse }) => isRelapse)}::boolean[])
      as given (id, is_relapse)
    where troubles.id = given.id`.execute(db);
}

export async function endedAlerts(db: Db): Promise<EndedAlert[]> {
  const { rows } = await sql<EndedAlert>`
    select a.id, a.body ->> 'topic' as topic, max(t.ended_at) as "endedAt", bool_or(t.is_relapse) as "hasRelapsed",
           a.delivery <> 'logged' as "wasForWebhook"
    from alerts a join troubles t on t.alert_id = a.id
    where not exists (select from alerts c where c.clears = a.id)
      and not exists (select from troubles o where o.alert_id = a.id and o.ended_at is null)
    group by a.id order by a.position`.execute(db);
  return rows;
}

export async function countOpenTroubles(db: Db): Promise<Record<string, number>> {
  const { rows } = await sql<{ topic: string; count: number }>`
    select topic, count(*) from troubles where ended_at is null group by topic order by topic`.execute(db);
  return Object.fromEntries(rows.map(({ topic, count }) => [topic, count]));
}

interface OpenTrouble {
  readonly key: string;
  readonly severity: string;
  readonly message: string;
}

/** Those whose key matches a LIKE pattern, and that began at least so many minutes ago. */
export async function openTroublesLike(db: Db, pattern: string, minutes = 0): Promise<OpenTrouble[]> {
  const { rows } = await sql<OpenTrouble>`
    select key, severity, message from troubles
    where ended_at is null and key like ${pattern} and began_at <= clock_timestamp() - make_interval(mins => ${minutes})
    order by id`.execute(db);
  return rows;
}
