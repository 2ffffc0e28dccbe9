import { type Kysely, sql } from 'kysely';

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql`
    create table events (
      sequence bigint generated always as identity primary key,
      time timestamptz not null default clock_timestamp(),
      type text not null,
      message text not null,
      data jsonb not null,
      trouble jsonb
    );
    create index on events (time);
    comment on table events is 'Writers take turns, so events become visible in the order of their sequence.';

    create view event_log as
      select sequence, time, type, message, data, trouble ->> 'topic' as topic, trouble ->> 'key' as trouble_key,
             trouble ->> 'state' as trouble_state, trouble ->> 'severity' as severity
      from events;

    create table alerts (
      id uuid primary key,
      position bigint generated always as identity unique,
      clears uuid unique references alerts on delete cascade,
      body jsonb not null,
      created_at timestamptz not null default clock_timestamp(),
      delivery text not null check (delivery in ('pending', 'delivered', 'logged', 'expired')),
      attempts integer not null default 0,
      next_attempt_at timestamptz not null default now(),
      error text
    );
    create index on alerts (position) where delivery = 'pending';
    comment on table alerts is 'Alerts and their all-clears: the record, and the outbox of the webhook.';

    create table troubles (
      id bigint generated always as identity primary key,
      key text not null,
      topic text not null,
      severity text not null check (severity in ('warning', 'critical')),
      message text not null,
      caused_by jsonb not null,
      began_at timestamptz not null,
      ended_at timestamptz,
      ending text,
      alert_id uuid references alerts on delete cascade,
      is_relapse boolean not null default false
    );
    create unique index on troubles (key) where ended_at is null;
    create index on troubles (key, ended_at);
    create index on troubles (alert_id, ended_at);
    comment on table troubles is 'One row from each beginning of a trouble to its end. A trigger on events keeps it.';

    -- A plan made while the table is small would scan all of it for each event of a large batch.
    create function track_trouble() returns trigger language plpgsql
    set search_path from current set enable_seqscan = off as $$
    begin
      if new.trouble ->> 'state' = 'began' then
        insert into troubles (key, topic, severity, message, caused_by, began_at)
        values (new.trouble ->> 'key', new.trouble ->> 'topic', coalesce(new.trouble ->> 'severity', 'warning'),
                new.message, coalesce(new.trouble -> 'causedBy', '[]'), new.time)
        on conflict (key) where ended_at is null do nothing;
      else
        update troubles set ended_at = new.time, ending = new.message
        where key = new.trouble ->> 'key' and ended_at is null;
      end if;
      return null;
    end $$;

    create trigger track_trouble after insert on events
      for each row when (new.trouble is not null) execute function track_trouble();
  `.execute(db);
}
