import { createHash } from 'node:crypto';
import { sql } from 'kysely';
import type { Dataset } from '../../market/dataset.js';
import type { IsoDate } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import type { Db } from '../database.js';

export interface RejectedRow {
  /** A position in the list of fetch ids. */
  readonly fetch: number;
  readonly instrumentId: number | null;
  readonly symbol: string | null;
  readonly dataset: Dataset;
  readonly session: IsoDate | null;
  readonly reason: string;
  readonly row: unknown;
}

/** JSON would turn NaN and Infinity into null, and hide the very fault. */
function evidence(row: unknown): string {
  return JSON.stringify(row ?? null, (_, value: unknown) =>
    typeof value === 'number' && !Number.isFinite(value) ? String(value) : value,
  );
}

/** Postgres text cannot hold a NUL. */
const printable = (text: string | null): string | null => text?.replaceAll('\0', '\\0') ?? null;

/** Keeps each bad row once, however often its source repeats it. */
export async function quarantine(
  db: Db,
  source: string,
  rows: readonly RejectedRow[],
  fetchIds: readonly number[],
): Promise<void> {
  if (rows.length === 0) return;
  const contents = rows.map(({ row }) => evidence(row));
  const fingerprints = rows.map(({ dataset, symbol }, position) =>
    createHash('sha256').update([source, dataset, symbol, contents[position]].join('\n')).digest('base64'),
  );
  await sql`
    insert into quarantine (fetch_id, instrument_id, symbol, dataset, session, reason, content, fingerprint)
    select * from unnest(
      ${rows.map((row) => fetchIds[row.fetch])}::int[],
      ${rows.map((row) => row.instrumentId)}::int[],
      ${rows.map((row) => printable(row.symbol))}::text[],
      ${rows.map((row) => row.dataset)}::text[],
      ${rows.map((row) => row.session)}::date[],
      ${rows.map((row) => printable(row.reason))}::text[],
      ${contents}::json[],
      ${fingerprints}::text[])
    on conflict (fingerprint) do nothing`.execute(db);
}

/** The sessions on which an instrument has had a row set aside. */
export async function quarantinedSessions(
  db: Db,
  dataset: Dataset,
  range: DateRange,
): Promise<Map<number, IsoDate[]>> {
  const { rows } = await sql<{ id: number; sessions: IsoDate[] }>`
    select instrument_id as id, array_agg(distinct session::text) as sessions from quarantine
    where dataset = ${dataset} and session between ${range.from} and ${range.to} and instrument_id is not null
    group by instrument_id`.execute(db);
  return new Map(rows.map((row) => [row.id, row.sessions]));
}

/** How many of an instrument's rows were set aside, of the given sources' sessions. */
export async function countQuarantined(
  db: Db,
  instrumentId: number,
  dataset: Dataset,
  sessions: readonly { source: string; session: IsoDate }[],
): Promise<number> {
  const { rows } = await sql<{ count: number }>`
    select count(*) from quarantine q join fetches f on f.id = q.fetch_id join sources o on o.id = f.source_id
    join unnest(${sessions.map(({ source }) => source)}::text[], ${sessions.map(({ session }) => session)}::date[])
      as wanted (name, session) on (wanted.name, wanted.session) = (o.name, q.session)
    where instrument_id = ${instrumentId} and dataset = ${dataset}`.execute(db);
  return rows[0]?.count ?? 0;
}
