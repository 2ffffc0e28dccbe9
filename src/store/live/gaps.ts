import { type RawBuilder, sql } from 'kysely';
import type { Channel } from '../../market/channel.js';
import { type IsoDate, NEW_YORK } from '../../market/dates.js';
import type { Minutes } from '../../market/minutes.js';
import type { Db } from '../database.js';

/** Each has its own progress and gaps. */
export interface SourceChannel {
  readonly source: string;
  readonly channel: Channel;
}

/** Times are in epoch milliseconds. */
export interface Progress {
  readonly tickers: readonly string[];
  readonly reached: number;
}

export interface NewGap extends Minutes {
  readonly tickers: readonly string[];
  readonly dueAt: number;
  /** How many ticks it is known to have. */
  readonly leastTicks?: number;
}

export interface Gap extends NewGap {
  readonly id: number;
  readonly channel: Channel;
  readonly attempts: number;
  /** Those of the attempts whose reply seemed to lack something. */
  readonly doubts: number;
}

/** After every provider and every imported file. */
const LAST_RANK = 32_000;

const ms = (expression: string): RawBuilder<number> =>
  sql`round(1000 * date_part('epoch', ${sql.raw(expression)}))`;

const isOf = ({ source, channel }: SourceChannel): RawBuilder<boolean> =>
  sql`source = ${source} and channel = ${channel}`;

export async function registerLastSource(db: Db, name: string): Promise<void> {
  await sql`
    insert into sources (name, rank) select ${name}, ${LAST_RANK}
    where not exists (select from sources where name = ${name})
    on conflict do nothing`.execute(db);
}

export async function readProgress(db: Db, of: SourceChannel): Promise<Progress | undefined> {
  const { rows } = await sql<Progress>`
    select tickers, ${ms('reached')} as reached from live_progress where ${isOf(of)}`.execute(db);
  return rows[0];
}

export async function saveProgress(
  db: Db,
  of: SourceChannel,
  runId: string,
  { tickers, reached }: Progress,
): Promise<void> {
  await sql`
    insert into live_progress (source, channel, run_id, tickers, reached)
    values (${of.source}, ${of.channel}, ${runId}, ${tickers}, ${new Date(reached)})
    on conflict (source, channel) do update
    set run_id = excluded.run_id, tickers = excluded.tickers, reached = excluded.reached`.execute(db);
}

/** Whether another process has subscribed since this run did. */
export async function isSuperseded(db: Db, of: SourceChannel, runId: string): Promise<boolean> {
  const { rows } = await sql`select from live_progress where ${isOf(of)} and run_id <> ${runId}`.execute(db);
  return rows.length > 0;
}

export async function advanceProgress(db: Db, of: SourceChannel, reached: number): Promise<void> {
  const time = new Date(reached);
  await sql`update live_progress set reached = ${time} where ${isOf(of)} and reached < ${time}`.execute(db);
}

export async function addGaps(
  db: Db,
  { source, channel }: SourceChannel,
  gaps: readonly NewGap[],
): Promise<void> {
  for (const { tickers, since, until, dueAt, leastTicks = 0 } of gaps) {
    await sql`
      insert into live_gaps (source, channel, tickers, since, until, due_at, least_ticks)
      values (${source}, ${channel}, ${tickers}, ${new Date(since)}, ${new Date(until)}, ${new Date(dueAt)},
              ${leastTicks})`.execute(db);
  }
}

/** The latest minutes first. */
export async function nextGap(db: Db, of: SourceChannel, now: number): Promise<Gap | undefined> {
  const { rows } = await sql<Gap>`
    select id, channel, tickers, attempts, doubts, least_ticks as "leastTicks",
           ${ms('since')} as since, ${ms('until')} as until, ${ms('due_at')} as "dueAt"
    from live_gaps where ${isOf(of)} and due_at <= ${new Date(now)}
    order by live_gaps.until desc, due_at, id limit 1`.execute(db);
  return rows[0];
}

/** @param error Null after a doubtful reply. */
export async function postponeGap(db: Db, id: number, dueAt: number, error: string | null): Promise<void> {
  await sql`
    update live_gaps set due_at = ${new Date(dueAt)}, attempts = attempts + 1, error = ${error},
                         doubts = doubts + ${Number(error === null)}
    where id = ${id}`.execute(db);
}

export async function removeGap(db: Db, id: number): Promise<void> {
  await sql`delete from live_gaps where id = ${id}`.execute(db);
}

/** The gaps of any of some tickers that begin on a day in New York, in order. */
export async function gapsOn(
  db: Db,
  of: SourceChannel,
  tickers: readonly string[],
  session: IsoDate,
): Promise<Minutes[]> {
  const { rows } = await sql<Minutes>`
    select ${ms('lower(span)')} as since, ${ms('upper(span)')} as until
    from unnest((
      select range_agg(tstzrange(since, until)) from live_gaps
      where ${isOf(of)} and tickers && ${tickers}::text[] and (since at time zone ${NEW_YORK})::date = ${session})) span`.execute(
    db,
  );
  return rows;
}

/** In any channel: from the first minute that is still owed to the last, with a reason if fetching some has failed. */
export async function owedMinutes(
  db: Db,
  source: string,
): Promise<(Minutes & { readonly error: string | null }) | undefined> {
  const { rows } = await sql<Minutes & { error: string | null }>`
    select ${ms('min(since)')} as since, ${ms('max(until)')} as until, max(error) as error
    from live_gaps where source = ${source} having count(*) > 0`.execute(db);
  return rows[0];
}
