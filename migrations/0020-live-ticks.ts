import { type Kysely, sql } from 'kysely';

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql`
    alter table live_progress
      add channel text not null default 'bars' check (channel in ('bars', 'trades', 'quotes')),
      add run_id uuid,
      drop constraint live_progress_pkey,
      add primary key (source, channel);
    alter table live_gaps
      add channel text not null default 'bars' check (channel in ('bars', 'trades', 'quotes')),
      add doubts integer not null default 0,
      add least_ticks integer not null default 0;
    comment on column live_progress.run_id is 'The run of the process that last subscribed. No other may add ticks.';
    comment on column live_gaps.doubts is 'How many of its attempts brought a reply that seemed to lack something.';
    comment on column live_gaps.least_ticks is 'The stream brought so many of its ticks too late to store them.';

    create table live_amendments (
      id bigint generated always as identity primary key,
      source text not null references sources (name),
      ticker text not null,
      session date not null,
      original jsonb not null,
      replacement jsonb
    );
    create index on live_amendments (session, ticker);
    comment on table live_amendments is
      'Corrections and cancellations that a stream sent lately. They are applied again to the trades that fill a gap.';
    comment on column live_amendments.replacement is 'Null for a cancellation.';
  `.execute(db);
}
