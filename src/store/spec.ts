import { sql } from 'kysely';
import type { Spec } from '../spec/schema.js';
import { type Db, lock } from './database.js';
import { readSetting, writeSetting } from './settings.js';

export interface AppliedSpec {
  readonly spec: Spec;
  /** Goes up by one with each change. */
  readonly revision: number;
}

export async function readSpec(db: Db): Promise<AppliedSpec> {
  const text = await readSetting(db, 'spec');
  return text ? (JSON.parse(text) as AppliedSpec) : { spec: {}, revision: 0 };
}

/** Reads the spec, and keeps it from being replaced until the transaction ends. */
export async function holdSpec(db: Db): Promise<AppliedSpec> {
  await lock(db, 'spec');
  return readSpec(db);
}

export function writeSpec(db: Db, applied: AppliedSpec): Promise<void> {
  return writeSetting(db, 'spec', JSON.stringify(applied));
}

/** Whether a sync has brought in the market's list, which alone confirms symbols that nobody tracks. */
export async function isMarketListed(db: Db): Promise<boolean> {
  const { rows } = await sql`
    select from instruments
    where confirmed_on is not null and id not in (select instrument_id from tracking) limit 1`.execute(db);
  return rows.length > 0;
}
