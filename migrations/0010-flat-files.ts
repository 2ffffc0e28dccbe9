import { type Kysely, sql } from 'kysely';

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql`
    create table flat_files (
      source text not null references sources (name),
      timeframe text not null,
      session date not null,
      etag text not null,
      replaced_at timestamptz,
      primary key (source, timeframe, session)
    );
    comment on table flat_files is 'The last version seen of each file that bars were read from.';
    comment on column flat_files.replaced_at is 'When its ETag was last seen to change, which reopened the session.';
  `.execute(db);
}
