import { sql } from 'kysely';
import { groupBy } from '../base/group.js';
import type { ActionKind, CorporateAction } from '../market/corporate-action.js';
import { type DateRanges, includes } from '../market/ranges.js';
import type { Db } from './database.js';

/** One source's account of an instrument's splits and dividends. */
export interface ActionReport {
  readonly seriesId: number;
  readonly fetchId: number;
  readonly askedAt?: number;
  /** At most one of a kind, day and currency. */
  readonly actions: readonly CorporateAction[];
  /** The ex-dates on which a stored action that is not listed has been withdrawn. */
  readonly exhaustive: Readonly<Record<ActionKind, DateRanges>>;
}

/** `askedAt` is that of its fetch. */
type StoredAction = CorporateAction & { id: number; seriesId: number; askedAt: Date | null };

const sameEvent = (a: CorporateAction, b: CorporateAction): boolean =>
  a.kind === b.kind && a.exDate === b.exDate && a.currency === b.currency;

/** Stores what is new or changed, keeping what it replaces. Returns how many rows it added. */
export async function writeActions(db: Db, reports: readonly ActionReport[]): Promise<number> {
  if (reports.length === 0) return 0;
  const { rows } = await sql<StoredAction>`
    select a.id, series_id as "seriesId", kind, ex_date as "exDate", value, currency, asked_at as "askedAt"
    from corporate_actions a join fetches f on f.id = fetch_id
    where series_id = any(${reports.map((report) => report.seriesId)}::int[]) and replaced_by is null`.execute(
    db,
  );
  const standing = groupBy(rows, ({ seriesId }) => seriesId);

  const replaced: { id: number; fetchId: number }[] = [];
  const added: (CorporateAction & { seriesId: number; fetchId: number })[] = [];
  for (const { seriesId, fetchId, askedAt = Number.POSITIVE_INFINITY, actions, exhaustive } of reports) {
    const stored = standing.get(seriesId) ?? [];
    const isNewer = (old: StoredAction): boolean => Number(old.askedAt) > askedAt;
    for (const old of stored) {
      if (isNewer(old)) continue;
      const now = actions.find((action) => sameEvent(action, old));
      if (now ? now.value !== old.value : includes(exhaustive[old.kind], old.exDate)) {
        replaced.push({ id: old.id, fetchId });
      }
    }
    for (const action of actions) {
      if (!stored.some((old) => sameEvent(action, old) && (action.value === old.value || isNewer(old)))) {
        added.push({ ...action, seriesId, fetchId });
      }
    }
  }

  await sql`
    with replaced as (
      update corporate_actions a set replaced_by = r."fetchId"
      from json_to_recordset(${JSON.stringify(replaced)}) as r (id bigint, "fetchId" int) where a.id = r.id
    )
    insert into corporate_actions (series_id, kind, ex_date, value, currency, fetch_id)
    select * from json_to_recordset(${JSON.stringify(added)})
      as a ("seriesId" int, kind text, "exDate" date, value float8, currency text, "fetchId" int)`.execute(
    db,
  );
  return added.length;
}
