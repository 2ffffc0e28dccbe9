import { sql } from 'kysely';
import pg from 'pg';
import { z } from 'zod';
import { type Db, SCHEMA } from '../database.js';

/** A bound cannot be a parameter, so it is held to plain literals. */
const BOUND = /^(DEFAULT|FOR VALUES( (FROM|TO|IN|WITH) \([\w ,':+.-]+\))+)$/;

const storedTable = z.object({
  name: z.string(),
  columns: z.array(z.string()),
  /** Whether its rows are in COPY's binary format. As text, a block would take a character for each bit. */
  binary: z.boolean().default(false),
  partition: z.object({ parent: z.string(), bound: z.string().regex(BOUND) }).nullable(),
});

/** A backup's first section. The rows of each table follow in this order, as COPY gives them. */
export const manifestSchema = z.object({
  takenAt: z.iso.datetime(),
  migration: z.string(),
  simulated: z.boolean(),
  tables: z.array(storedTable),
  sequences: z.array(z.object({ name: z.string(), value: z.string() })),
});

export type Manifest = z.infer<typeof manifestSchema>;
export type StoredTable = z.infer<typeof storedTable>;

/** The tables that hold rows: a partitioned one is there as its partitions. */
export async function storedTables(db: Db): Promise<StoredTable[]> {
  const { rows } = await sql<StoredTable>`
    select c.relname as name,
           array(select attname::text from pg_attribute
                 where attrelid = c.oid and attnum > 0 and not attisdropped and attgenerated = ''
                 order by attnum) as columns,
           exists (select from pg_attribute where attrelid = c.oid and atttypid = 'varbit'::regtype) as binary,
           (select json_build_object('parent', p.relname, 'bound', pg_get_expr(c.relpartbound, c.oid))
            from pg_inherits join pg_class p on p.oid = inhparent
            where inhrelid = c.oid and c.relispartition) as partition
    from pg_class c where c.relnamespace = to_regnamespace(${SCHEMA}) and c.relkind = 'r'
    order by c.relname`.execute(db);
  return rows;
}

/** Every table that is not a partition of another. */
export async function rootTables(db: Db): Promise<string[]> {
  const { rows } = await sql<{ name: string }>`
    select relname as name from pg_class
    where relnamespace = to_regnamespace(${SCHEMA}) and relkind in ('r', 'p') and not relispartition
    order by relname`.execute(db);
  return rows.map(({ name }) => name);
}

export function copyStatement(
  { name, columns, binary }: StoredTable,
  direction: 'to stdout' | 'from stdin',
): string {
  const target = `${pg.escapeIdentifier(name)} (${columns.map(pg.escapeIdentifier).join(', ')})`;
  return `copy ${target} ${direction} (format ${binary ? 'binary' : 'text'})`;
}
