import { type Kysely, sql } from 'kysely';

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql`
    alter table sources
      add column imported boolean not null default false,
      drop constraint sources_basis_check,
      add constraint sources_basis_check check (basis in ('raw', 'split', 'all', 'unknown'));
    comment on column sources.imported is 'Whether its bars come from files. An import writes to no other source.';
    comment on column sources.basis is
      'raw is as traded. Bars of any other basis are never adjusted, nor mixed with those of another source.';
  `.execute(db);
}
