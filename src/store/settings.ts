import type { Db } from './database.js';

/** Facts about the database as a whole. */
type Setting =
  /** It was filled from the sandbox. */
  | 'simulated'
  /** When the health check last looked at closed runs, in epoch milliseconds. */
  | 'runs_watched_until'
  /** Whether corporate actions that were stored by 0.1.0 have yet to be read again. */
  | 'events_to_reread'
  /** When the database left 0.1.0, or was made. Reads as of earlier times go by that release's rules. */
  | 'events_resolved_since'
  /** ENABLE_HISTORICAL_BACKFILL of the worker that started last. Before any has, `added` after a `symbols add`. */
  | 'fills_history'
  /** How far back the sources of whatever set that reach, or empty if one has no such limit. */
  | 'history_years'
  /** The last session that had finished when a source's lists of tickers were last read. */
  | `lists_read ${string}`
  /** The spec in force, as JSON. */
  | 'spec'
  /** What it tracks in place of the configured list: `*`, `listed`, or empty for nothing. */
  | 'spec_scope'
  /** The ids of its schedules. */
  | 'spec_schedules'
  /** The revision under which one of its imports or exports last succeeded. */
  | `spec_done ${string}`
  /** What the variables of the worker that started last ask for, as JSON. */
  | 'configured_chains'
  /** Since when option chains have been asked for, and how far they have been checked, as JSON. */
  | 'chains_watch'
  /** The configured list as last applied. */
  | 'configured_symbols';

export async function readSetting(db: Db, name: Setting): Promise<string | undefined> {
  return (await db.selectFrom('settings').select('value').where('name', '=', name).executeTakeFirst())?.value;
}

export async function writeSetting(db: Db, name: Setting, value: string): Promise<void> {
  await db
    .insertInto('settings')
    .values({ name, value })
    .onConflict((conflict) => conflict.column('name').doUpdateSet({ value }))
    .execute();
}
