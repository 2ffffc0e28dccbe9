import { sql } from 'kysely';
import { rankedCaptures } from '../../../migrations/0018-option-chains.js';
import type { IsoDate } from '../../market/dates.js';
import type { ChainFeed, ChainLimits } from '../../market/option-chain.js';
import type { DateRange } from '../../market/ranges.js';
import { integers } from '../arrays.js';
import { storedBy } from '../bars/as-of.js';
import { ensureSeries } from '../coverage/ledger.js';
import type { Db } from '../database.js';
import { formatMultirange } from '../multirange.js';

/** One reading of one underlying's chain. The migration describes the fields. */
export interface Capture {
  readonly id: number;
  readonly instrumentId: number;
  readonly symbol: string;
  readonly session: IsoDate;
  readonly capturedAt: Date;
  readonly source: string;
  readonly feed: ChainFeed;
  readonly offHours: boolean;
  readonly hasQuotes: boolean;
  readonly missing: string | null;
  readonly lacks: string | null;
  readonly underlyingPrice: number | null;
  readonly underlyingTime: Date | null;
  readonly maxDays: number | null;
  readonly moneyness: number | null;
  readonly contracts: number;
  readonly expiries: number;
  /** 1 for the chain of its day, and higher for the day's other captures. */
  readonly preference: number;
  readonly fetchId: number;
}

const COLUMNS = sql`
  id, instrument_id as "instrumentId", symbol, session, captured_at as "capturedAt", source, feed,
  off_hours as "offHours", has_quotes as "hasQuotes", missing, lacks, underlying_price as "underlyingPrice",
  underlying_time as "underlyingTime", max_days as "maxDays", moneyness, contracts, expiries, preference,
  fetch_id as "fetchId"`;

/** What is stored at most once. */
export interface CaptureKey extends ChainLimits {
  readonly runId: string;
  readonly round: number;
  readonly seriesId: number;
  readonly ticker: string;
}

export type NewCapture = Omit<
  Capture,
  'id' | 'instrumentId' | 'symbol' | 'source' | 'preference' | keyof ChainLimits
>;

/** Returns its id, or undefined if it is stored already. */
export async function insertCapture(
  db: Db,
  key: CaptureKey,
  capture: NewCapture,
): Promise<number | undefined> {
  const { rows } = await sql<{ id: number }>`
    insert into chain_captures (
      run_id, round, series_id, ticker, max_days, moneyness, fetch_id, session, captured_at, feed, off_hours,
      has_quotes, missing, lacks, underlying_price, underlying_time, contracts, expiries)
    values (
      ${key.runId}, ${key.round}, ${key.seriesId}, ${key.ticker}, ${key.maxDays ?? null}, ${key.moneyness ?? null},
      ${capture.fetchId}, ${capture.session}, ${capture.capturedAt}, ${capture.feed}, ${capture.offHours},
      ${capture.hasQuotes}, ${capture.missing}, ${capture.lacks}, ${capture.underlyingPrice}, ${capture.underlyingTime},
      ${capture.contracts}, ${capture.expiries})
    on conflict do nothing returning id`.execute(db);
  return rows[0]?.id;
}

export async function captureOfRun(db: Db, key: CaptureKey): Promise<Capture | undefined> {
  const { rows } = await sql<{ id: number; instrumentId: number; session: IsoDate }>`
    select c.id, instrument_id as "instrumentId", session from chain_captures c join series s on s.id = series_id
    where run_id = ${key.runId} and round = ${key.round} and series_id = ${key.seriesId} and ticker = ${key.ticker}
      and (max_days, moneyness) is not distinct from (${key.maxDays ?? null}::int, ${key.moneyness ?? null}::float8)
  `.execute(db);
  const [stored] = rows;
  if (!stored) return undefined;
  const sameDay = await readCaptures(db, [stored.instrumentId], { from: stored.session, to: stored.session });
  return sameDay.find(({ id }) => id === stored.id);
}

/** By symbol, and then oldest first. */
export async function readCaptures(
  db: Db,
  instrumentIds: readonly number[] | 'all',
  { from, to }: DateRange,
  asOf?: Date,
): Promise<Capture[]> {
  // They are ranked anew, since a later capture changes the order of the earlier ones.
  const captures = asOf
    ? sql`(
        with stored as (select * from chain_captures where ${storedBy('fetch_id', asOf)})
        ${sql.raw(rankedCaptures('stored'))}) ranked`
    : sql`option_captures`;
  const { rows } = await sql<Capture>`
    select ${COLUMNS} from ${captures}
    where session between ${from} and ${to}
      and ${instrumentIds === 'all' ? sql`true` : sql`instrument_id = any(${integers(instrumentIds)})`}
    order by symbol, instrument_id, session, captured_at, id`.execute(db);
  return rows;
}

/** The latest session of each of these instruments that has a capture. */
export async function latestSessions(
  db: Db,
  instrumentIds: readonly number[],
): Promise<Map<number, IsoDate>> {
  const { rows } = await sql<{ id: number; session: IsoDate }>`
    select instrument_id as id, max(session) as session
    from series s, lateral (select max(session) as session from chain_captures where series_id = s.id) latest
    where dataset = 'chains' and instrument_id = any(${integers(instrumentIds)}) and session is not null
    group by instrument_id`.execute(db);
  return new Map(rows.map(({ id, session }) => [id, session]));
}

/**
 * Gives the captures of some sessions, and their days in the ledger, to another instrument. Every source serves a
 * chain under the ticker of its day.
 */
export async function moveChains(db: Db, from: number, to: number, sessions: DateRange): Promise<void> {
  if (from === to) return;
  const days = sql`${formatMultirange([sessions])}::datemultirange`;
  const { rows } = await sql<{ id: number; sourceId: number }>`
    select id, source_id as "sourceId" from series where instrument_id = ${from} and dataset = 'chains'`.execute(
    db,
  );
  for (const { id, sourceId } of rows) {
    const target = (await ensureSeries(db, sourceId, 'chains', [to])).get(to);
    await sql`
      with moved as (
        update chain_captures set series_id = ${target} where series_id = ${id} and ${days} @> session returning id
      ), given as (
        update series s set
          fetched = s.fetched + old.fetched * ${days}, settled = s.settled + old.settled * ${days},
          failed = s.failed - old.fetched * ${days}, carried = s.carried or exists (select from moved)
        from series old where s.id = ${target} and old.id = ${id}
      )
      update series set fetched = fetched - ${days}, settled = settled - ${days}, failed = failed - ${days}
      where id = ${id}`.execute(db);
  }
}
