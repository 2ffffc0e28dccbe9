import { type Db, lock } from '../store/database.js';
import { readSetting, writeSetting } from '../store/settings.js';
import type { Spec } from './schema.js';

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
export async function lockSpec(db: Db): Promise<AppliedSpec> {
  await lock(db, 'spec');
  return readSpec(db);
}

export function writeSpec(db: Db, applied: AppliedSpec): Promise<void> {
  return writeSetting(db, 'spec', JSON.stringify(applied));
}
