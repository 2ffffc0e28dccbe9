import type { Barkeep } from './barkeep.js';

/** The database's time, for `asOf`. That is cut to milliseconds, so it must not share one with a write. */
export async function moment({ sql }: Pick<Barkeep, 'sql'>): Promise<string> {
  const [row] = await sql('select to_json(clock_timestamp()) as now from pg_sleep(0.001)');
  return String(row?.now);
}
