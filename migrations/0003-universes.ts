import { type Kysely, sql } from 'kysely';

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql`
    create table universes (
      name text primary key,
      known datemultirange not null default '{}',
      unanchored datemultirange not null default '{}'
    );
    comment on column universes.known is 'The days for which a loaded file stated the membership.';
    comment on column universes.unanchored is
      'The known days that rest on changes which do not reach a complete list of members.';

    create table universe_tickers (
      universe text not null references universes on delete cascade,
      ticker text not null,
      days datemultirange not null,
      primary key (universe, ticker)
    );

    create view universe_members as
      select t.universe, t.ticker,
             nullif(lower(span), '1000-01-01') as first_day,
             nullif(upper(span) - 1, '9000-01-01') as last_day,
             lower(u.known) as known_from
      from universe_tickers t
      join universes u on u.name = t.universe
      cross join lateral unnest(t.days) span;
    comment on view universe_members is
      'Both days are included, and null is an open end. Before known_from, members who left are missing.';
  `.execute(db);
}
