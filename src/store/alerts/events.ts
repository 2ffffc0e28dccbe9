import { sql } from 'kysely';
import { type Db, LOCKS } from '../database.js';
import { toJson } from '../json.js';

export type Severity = 'warning' | 'critical';

export interface NewEvent {
  /** Such as `finding.raised` or `run.finished`. */
  type: string;
  /** One sentence for a person. */
  message: string;
  data?: object;
  /**
   * Set when the event begins or ends something that someone should be told of. Beginning a key that is open,
   * or ending one that is not, alerts nobody.
   */
  trouble?: {
    key: string;
    state: 'began' | 'ended';
    severity?: Severity;
    /** Troubles of one topic that begin together make one alert. */
    topic: string;
    /** The keys of troubles that would explain this one. It joins their alert, if there is one. */
    causedBy?: readonly string[];
  };
}

export interface StoredEvent {
  readonly sequence: number;
  readonly time: Date;
  readonly type: string;
  readonly message: string;
  readonly data: object;
  readonly trouble: NonNullable<NewEvent['trouble']> | null;
}

/**
 * Call it as the last statement of the transaction that causes the events. It holds a lock from taking their
 * numbers until the commit, which is what keeps a later number from becoming visible before an earlier one.
 */
export async function appendEvents(db: Db, events: readonly NewEvent[]): Promise<void> {
  if (events.length === 0) return;
  await sql`
    with turn as materialized (select pg_advisory_xact_lock(${LOCKS.events}::int, 0))
    insert into events (type, message, data, trouble)
    select event ->> 'type', event ->> 'message', coalesce(event -> 'data', '{}'), event -> 'trouble'
    from turn, jsonb_array_elements(${toJson(events)}::jsonb) with ordinality as given (event, position)
    order by position`.execute(db);
}

/** Oldest first. Resuming from the last sequence number seen misses nothing, though numbers may be skipped. */
export async function readEvents(db: Db, after: number, limit: number): Promise<StoredEvent[]> {
  const { rows } = await sql<StoredEvent>`
    select sequence, time, type, message, data, trouble from events
    where sequence > ${after} order by sequence limit ${limit}`.execute(db);
  return rows;
}

/** The number to read after, to get the newest `most` events and all that follow. */
export async function sequenceBeforeLast(db: Db, most: number): Promise<number> {
  const { rows } = await sql<{ sequence: number }>`
    select sequence from events order by sequence desc offset ${most} limit 1`.execute(db);
  return rows[0]?.sequence ?? 0;
}

/** The sequence numbers at the ends of what is kept. If nothing is: the next to be given out, and the last that was. */
export async function eventExtent(db: Db): Promise<{ oldest: number; newest: number }> {
  const { rows } = await sql<{ oldest: number; newest: number }>`
    select coalesce(oldest, given + 1) as oldest, coalesce(newest, given) as newest
    from (select min(sequence) as oldest, max(sequence) as newest from events) kept,
         (select case when is_called then last_value else 0 end as given from events_sequence_seq) counter`.execute(
    db,
  );
  return rows[0] ?? { oldest: 0, newest: 0 };
}

export async function pruneEvents(db: Db, days: number): Promise<void> {
  await sql`delete from events where time < now() - make_interval(days => ${days})`.execute(db);
}
