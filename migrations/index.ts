import type { Migration } from 'kysely';
import * as marketData from './0001-market-data.js';

/** Append only: a migration that has been released is never edited. */
export const MIGRATIONS: Record<string, Migration> = {
  '0001-market-data': marketData,
};
