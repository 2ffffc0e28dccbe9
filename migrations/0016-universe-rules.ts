import { type Kysely, sql } from 'kysely';

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql`
    alter table universes
      add rule jsonb,
      add chosen_from text,
      add partial datemultirange not null default '{}',
      add untyped datemultirange not null default '{}';
    comment on column universes.rule is 'What chooses the members from the stored bars. Null if files list them.';
    comment on column universes.chosen_from is 'A digest of the rule and the store when the members were last chosen.';
    comment on column universes.partial is 'The days whose members were not chosen from the whole market.';
    comment on column universes.untyped is 'The days with a member whose type of security is not known.';

    create view universe_instruments as
      select u.universe, t.instrument_id, range_agg(held) as days
      from universe_tickers u
      join tickers t on t.ticker = u.ticker collate "C",
      lateral (select u.days * datemultirange(daterange(t.valid_from, t.valid_to, '[]')) as held) overlap
      where not isempty(held)
      group by u.universe, t.instrument_id;
    comment on view universe_instruments is 'The days on which each instrument had a ticker that was a member.';
  `.execute(db);
}
