import { type Kysely, sql } from 'kysely';

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql`
    create table live_streams (
      name text primary key,
      source text,
      state text not null check (state in ('connecting', 'streaming', 'silent', 'down', 'stopped')),
      reason text,
      seen_at timestamptz not null
    );
    comment on table live_streams is 'What the holder of each connection last said of it.';

    create table live_progress (
      source text primary key references sources (name),
      tickers text[] not null,
      reached timestamptz not null
    );
    comment on column live_progress.reached is 'Earlier minutes of these tickers are stored, or are in live_gaps.';

    create table live_gaps (
      id bigint generated always as identity primary key,
      source text not null references sources (name),
      tickers text[] not null,
      since timestamptz not null,
      until timestamptz not null check (since < until),
      due_at timestamptz not null,
      attempts integer not null default 0,
      error text
    );
    comment on table live_gaps is 'Minutes that a stream missed, until they are fetched. The ticker * is the whole market.';
  `.execute(db);
}
