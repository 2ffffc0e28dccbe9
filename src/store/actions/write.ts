import { sql } from 'kysely';
import { groupBy } from '../../base/group.js';
import { type ActionListName, type CorporateAction, listOf } from '../../market/corporate-action.js';
import { daysBetween } from '../../market/dates.js';
import { type DateRanges, includes } from '../../market/ranges.js';
import type { Db } from '../database.js';

/** One source's account of an instrument's corporate actions. */
interface ActionReport {
  readonly seriesId: number;
  readonly fetchId: number;
  /** That of its fetch. */
  readonly askedAt?: number;
  readonly actions: readonly CorporateAction[];
  /** The ex-dates on which a stored action that is not listed has been withdrawn. */
  readonly exhaustive: Readonly<Record<ActionListName, DateRanges>>;
}

interface StoredAction extends CorporateAction {
  readonly id: number;
  readonly seriesId: number;
  readonly stands: boolean;
  /** When the reply that added or replaced it was asked for. */
  readonly askedAt: Date | null;
}

/** How far a source may move an event's date. */
const MOVED_DAYS = 31;

function contentOf({ kind, exDate, value, currency, type, ticker, related }: CorporateAction): string {
  return [kind, exDate, value, currency, type, ticker, related].join();
}

/** A row that a source lists twice is stored twice. Its rows of a kind and day replace all that it had there. */
function changesBy(
  { actions, exhaustive }: ActionReport,
  stored: readonly StoredAction[],
): { gone: StoredAction[]; fresh: CorporateAction[] } {
  const unmatched = groupBy(
    stored.filter(({ stands }) => stands),
    contentOf,
  );
  const fresh = actions.filter((action) => !unmatched.get(contentOf(action))?.shift());
  const gone = [...unmatched.values()]
    .flat()
    .filter(
      (old) =>
        includes(exhaustive[listOf(old.kind)], old.exDate) ||
        actions.some(({ kind, exDate }) => kind === old.kind && exDate === old.exDate),
    );
  return { gone, fresh };
}

/**
 * Stores what is new or changed, keeping what it replaces. Returns how many rows it added. It fails if a report
 * that was held up would change events of which a later one has spoken, as only asking again can tell which is right.
 */
export async function writeActions(db: Db, reports: readonly ActionReport[], now: number): Promise<number> {
  if (reports.length === 0) return 0;
  const { rows } = await sql<StoredAction>`
    select a.id, series_id as "seriesId", kind, ex_date as "exDate", value, currency, type, ticker, related,
           replaced_by is null as stands,
           case when asked_at <= ${new Date(now)} then asked_at end as "askedAt"
    from corporate_actions a join fetches f on f.id = coalesce(replaced_by, fetch_id)
    where series_id = any(${reports.map((report) => report.seriesId)}::int[])`.execute(db);
  const bySeries = groupBy(rows, ({ seriesId }) => seriesId);

  const replaced: { id: number; fetchId: number }[] = [];
  const added: (CorporateAction & { seriesId: number; fetchId: number })[] = [];
  for (const report of reports) {
    const { seriesId, fetchId, askedAt = now } = report;
    const stored = bySeries.get(seriesId) ?? [];
    const { gone, fresh } = changesBy(report, stored);
    const isOvertaken = ({ kind, exDate }: CorporateAction): boolean =>
      stored.some(
        (old) =>
          Number(old.askedAt) > askedAt &&
          old.kind === kind &&
          Math.abs(daysBetween(old.exDate, exDate)) <= MOVED_DAYS,
      );
    if (gone.some(isOvertaken) || fresh.some(isOvertaken))
      throw new Error('A later reply about the same corporate actions was stored first.');
    for (const { id } of gone) replaced.push({ id, fetchId });
    for (const action of fresh) added.push({ ...action, seriesId, fetchId });
  }

  await sql`
    with replaced as (
      update corporate_actions a set replaced_by = r."fetchId"
      from json_to_recordset(${JSON.stringify(replaced)}) as r (id bigint, "fetchId" int) where a.id = r.id
    )
    insert into corporate_actions (series_id, kind, ex_date, value, currency, type, ticker, related, fetch_id)
    select * from json_to_recordset(${JSON.stringify(added)})
      as a ("seriesId" int, kind text, "exDate" date, value float8, currency text, type text, ticker text,
            related text, "fetchId" int)`.execute(db);
  return added.length;
}
