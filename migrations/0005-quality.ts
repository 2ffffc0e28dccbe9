import { type Kysely, sql } from 'kysely';

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql`
    alter table series add unchecked daterange;
    comment on column series.unchecked is 'Spans the days that have changed since the last quality check.';
    update series set unchecked = range_merge(fetched + failed) 
      where instrument_id is not null and dataset <> '1m' and not isempty(fetched + failed);

    create table findings (
      id integer generated always as identity primary key,
      instrument_id integer not null references instruments,
      check_type text not null,
      source text,
      first_day date not null,
      last_day date not null,
      severity text not null check (severity in ('info', 'warning', 'critical')),
      message text not null,
      evidence jsonb not null,
      status text not null default 'open' check (status in ('open', 'resolved', 'acknowledged')),
      note text,
      repairs integer not null default 0,
      repaired_at timestamptz,
      raised_at timestamptz not null default now(),
      closed_at timestamptz
    );
    create index on findings (instrument_id) where status <> 'resolved';
    comment on column findings.repairs is 'How often its days have been fetched again.';

    create table bar_exclusions (
      id integer generated always as identity primary key,
      series_id integer not null references series,
      session date not null,
      fetch_id integer references fetches,
      reason text not null,
      excluded_at timestamptz not null default statement_timestamp(),
      restored_at timestamptz,
      restored_reason text
    );
    create index on bar_exclusions (series_id, session);
    comment on table bar_exclusions is 'Daily bars that a read without a source passes over. They stay stored.';
    comment on column bar_exclusions.fetch_id is
      'The version that other sources outvoted, so that a corrected one counts again. Null when a user excluded it.';

    -- A user's correction is one more source of splits and dividends, and the best. It voids a split with a
    -- ratio of 1, and a dividend with an amount of 0.
    insert into sources (name, rank) values ('user', 0);
    alter table corporate_actions
      drop constraint corporate_actions_value_check,
      add check (value > 0 or (value = 0 and kind = 'dividend'));

    create or replace view market_data as
      select i.symbol, b.session as "timestamp", b.open, b.high, b.low, b.close, b.volume,
             o.name as source, f.stored_at as created_at, s.instrument_id, b.fetch_id,
             exists (
               select from bar_exclusions x
               where (x.series_id, x.session) = (b.series_id, b.session) and x.restored_at is null
                 and coalesce(x.fetch_id = b.fetch_id, true)) as excluded
      from daily_bars b
      join series s on s.id = b.series_id
      join instruments i on i.id = s.instrument_id
      join sources o on o.id = s.source_id and o.basis = 'raw'
      left join fetches f on f.id = b.fetch_id;

    create or replace view best_market_data as
      select distinct on (m.symbol, m.instrument_id, m."timestamp")
             m.symbol, m."timestamp", m.open, m.high, m.low, m.close, m.volume, m.source, m.created_at,
             m.instrument_id, m.fetch_id
      from market_data m
      join sources o on o.name = m.source
      where not m.excluded
      order by m.symbol, m.instrument_id, m."timestamp", o.rank, o.id;

    drop view data_quality_logs;
    create view data_quality_logs as
      select f.id, i.symbol, f.check_type, f.status, f.message, f.raised_at as "timestamp",
             f.severity, f.first_day, f.last_day, f.source, f.evidence, f.note, f.closed_at, f.instrument_id
      from findings f
      join instruments i on i.id = f.instrument_id;
  `.execute(db);
}
