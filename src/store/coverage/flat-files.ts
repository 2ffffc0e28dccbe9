import { sql } from 'kysely';
import { type Dataset, isOptionDataset } from '../../market/dataset.js';
import type { IsoDate } from '../../market/dates.js';
import { type DateRange, day } from '../../market/ranges.js';
import type { Database, Db } from '../database.js';
import { reopenContracts } from './contracts.js';
import { reopen } from './ledger.js';

interface FileSet {
  readonly source: string;
  readonly timeframe: Dataset;
}

/** The ETags of the files that have been read, by session. */
export async function knownFiles(
  db: Db,
  { source, timeframe }: FileSet,
  range: DateRange,
): Promise<Map<IsoDate, string>> {
  const { rows } = await sql<{ session: IsoDate; etag: string }>`
    select session, etag from flat_files
    where source = ${source} and timeframe = ${timeframe} and session between ${range.from} and ${range.to}
    order by session`.execute(db);
  return new Map(rows.map(({ session, etag }) => [session, etag]));
}

/**
 * Stores a file's ETag. If it had another, the session is reopened for every instrument, in the run's scope or
 * not: from then on it is the ledger that remembers who has yet to read the new file.
 */
export function recordFile(
  database: Database,
  { source, timeframe }: FileSet,
  session: IsoDate,
  etag: string,
): Promise<void> {
  return database.transaction(async ({ db }) => {
    const { rows } = await sql<{ replaced: boolean }>`
      insert into flat_files as old (source, timeframe, session, etag)
      values (${source}, ${timeframe}, ${session}, ${etag})
      on conflict (source, timeframe, session) do update set etag = excluded.etag, replaced_at = now()
        where old.etag <> excluded.etag
      returning replaced_at is not null as replaced`.execute(db);
    if (!rows[0]?.replaced) return;
    await reopen(db, { datasets: [timeframe], sources: [source], ids: 'all' }, day(session));
    if (isOptionDataset(timeframe))
      await reopenContracts(db, { dataset: timeframe, sources: [source] }, day(session));
  });
}
