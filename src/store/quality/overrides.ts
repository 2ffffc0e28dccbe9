// Exclusions of bars and corrections of actions. Both sit beside the data, and change none of it.

import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import { type CorporateAction, USER_SOURCE } from '../../market/corporate-action.js';
import type { IsoDate } from '../../market/dates.js';
import { day } from '../../market/ranges.js';
import { dailyBarAt } from '../bars/sessions.js';
import { ensureSeries } from '../coverage/ledger.js';
import { markChanged } from '../coverage/unchecked.js';
import type { Db } from '../database.js';
import { recordFetches } from '../runs/fetches.js';
import { sourceId } from '../sources/sources.js';

interface BarAddress {
  readonly instrumentId: number;
  readonly session: IsoDate;
  /** Every source's, if not given. */
  readonly source?: string;
}

const barsAt = ({ instrumentId, session, source }: BarAddress): ReturnType<typeof sql> => sql`
  select b.series_id, b.fetch_id, o.name as source
  from series s join sources o on o.id = s.source_id join daily_bars b on b.series_id = s.id
  where s.instrument_id = ${instrumentId} and s.dataset = '1d' and b.session = ${session}
    and o.name = coalesce(${source ?? null}, o.name)`;

async function changed(
  db: Db,
  session: IsoDate,
  rows: readonly { id: number; source: string }[],
): Promise<string[]> {
  await markChanged(
    db,
    rows.map(({ id }) => id),
    day(session),
  );
  return [...new Set(rows.map(({ source }) => source))];
}

/** Takes bars out of the best-source series, whatever their later versions, and returns their sources. */
export async function excludeBars(db: Db, address: BarAddress, reason: string): Promise<string[]> {
  const { rows } = await sql<{ id: number; source: string }>`
    with bars as (${barsAt(address)}), added as (
      insert into bar_exclusions (series_id, session, reason)
      select series_id, ${address.session}, ${reason} from bars
      where not exists (
        select from bar_exclusions x
        where x.series_id = bars.series_id and x.session = ${address.session}
          and x.fetch_id is null and x.restored_at is null)
      returning series_id
    )
    select series_id as id, source from added join bars using (series_id)`.execute(db);
  return changed(db, address.session, rows);
}

/** Against one version of a bar. */
export interface OutvotedBar {
  readonly instrumentId: number;
  readonly seriesId: number;
  readonly session: IsoDate;
  readonly fetchId: number;
  readonly reason: string;
}

/** Call it in the snapshot in which the bars were judged, so that no vote falls on a correction made since. */
export async function findOutvotedBars(
  db: Db,
  bars: readonly (Required<BarAddress> & { readonly reason: string })[],
): Promise<OutvotedBar[]> {
  if (bars.length === 0) return [];
  const { rows } = await sql<OutvotedBar>`
    select "instrumentId", b.series_id as "seriesId", g.session, b.fetch_id as "fetchId", g.reason
    from json_to_recordset(${JSON.stringify(bars)}) as g ("instrumentId" int, session date, source text, reason text)
    join sources o on o.name = g.source
    join series s on (s.instrument_id, s.source_id) = (g."instrumentId", o.id) and s.dataset = '1d'
    cross join lateral ${dailyBarAt(sql`s.id`, sql`g.session`)} b`.execute(db);
  return rows;
}

/** Whether it excluded the bar. It does not overrule a user who has restored that version. */
export async function excludeOutvotedBar(
  db: Db,
  { seriesId, session, fetchId, reason }: OutvotedBar,
): Promise<boolean> {
  const { rows } = await sql`
    insert into bar_exclusions (series_id, session, fetch_id, reason)
    select ${seriesId}, ${session}, ${fetchId}, ${reason}
    where not exists (
      select from bar_exclusions
      where series_id = ${seriesId} and session = ${session} and coalesce(fetch_id = ${fetchId}, restored_at is null))
    returning id`.execute(db);
  if (rows.length > 0) await markChanged(db, [seriesId], day(session));
  return rows.length > 0;
}

export async function restoreBars(db: Db, address: BarAddress, reason: string): Promise<string[]> {
  const { rows } = await sql<{ id: number; source: string }>`
    update bar_exclusions x set restored_at = statement_timestamp(), restored_reason = ${reason}
    from (${barsAt(address)}) bars
    where x.series_id = bars.series_id and x.session = ${address.session} and x.restored_at is null
      and coalesce(x.fetch_id = bars.fetch_id, true)
    returning x.series_id as id, source`.execute(db);
  return changed(db, address.session, rows);
}

/**
 * Replaces the user's word on an action, or with no value takes it back. The reason stands where a provider's
 * request would. Returns whether there was an earlier word.
 */
export async function correctAction(
  db: Db,
  instrumentId: number,
  { kind, exDate, value }: Pick<CorporateAction, 'kind' | 'exDate'> & { value: number | undefined },
  reason: string,
): Promise<boolean> {
  const source = await sourceId(db, USER_SOURCE);
  const seriesId = present((await ensureSeries(db, source, 'actions', [instrumentId])).get(instrumentId));
  await markChanged(db, [seriesId], day(exDate));
  const runId = randomUUID();
  await sql`insert into runs (id, workflow_id, type, started_at, finished_at) values (${runId}, '', 'correction', now(), now())`.execute(
    db,
  );
  const [fetchId] = await recordFetches(db, runId, source, [{ request: reason, httpRequests: 0 }]);
  const { rows } = await sql`
    update corporate_actions set replaced_by = ${fetchId}
    where series_id = ${seriesId} and kind = ${kind} and ex_date = ${exDate} and replaced_by is null
    returning id`.execute(db);
  if (value !== undefined) {
    await sql`
      insert into corporate_actions (series_id, kind, ex_date, value, fetch_id)
      values (${seriesId}, ${kind}, ${exDate}, ${value}, ${fetchId})`.execute(db);
  }
  return rows.length > 0;
}

interface Override {
  readonly symbol: string;
  readonly date: IsoDate;
  readonly what: string;
  readonly reason: string;
  readonly since: string;
}

/** Those in force. */
export async function listOverrides(db: Db): Promise<Override[]> {
  const { rows } = await sql<Override>`
    select i.symbol, date, what, reason, to_char(since, 'YYYY-MM-DD"T"HH24:MI:SS"Z"') as since
    from (
      select x.series_id, x.session as date, o.name || '''s bar excluded' as what, reason, excluded_at as since
      from bar_exclusions x
      join lateral ${dailyBarAt(sql`x.series_id`, sql`x.session`)} b on coalesce(x.fetch_id = b.fetch_id, true)
      join series s on s.id = x.series_id join sources o on o.id = s.source_id
      where restored_at is null
      union all
      select series_id, ex_date, kind || ' set to ' || value, request, stored_at
      from corporate_actions a join fetches f on f.id = a.fetch_id join sources o on o.id = f.source_id
      where o.name = ${USER_SOURCE} and replaced_by is null
    ) overrides
    join series s on s.id = series_id join instruments i on i.id = s.instrument_id
    order by 1, 2, 3`.execute(db);
  return rows;
}
