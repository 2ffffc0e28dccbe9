import { type Kysely, sql } from 'kysely';

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql`
    create table settings (
      name text primary key,
      value text not null
    );

    create table sources (
      id smallint generated always as identity primary key,
      name text not null unique,
      rank smallint not null,
      basis text not null default 'raw' check (basis in ('raw', 'split', 'all'))
    );
    comment on column sources.rank is 'A read takes each session from the lowest rank that has it.';
    comment on column sources.basis is 'raw is as traded. Other sources are only read by name, and never adjusted.';

    create table provider_config (
      provider_name text primary key references sources (name),
      api_key_hash text,
      rate_limit_per_minute integer not null check (rate_limit_per_minute > 0),
      is_active boolean not null default true,
      last_updated timestamptz not null default now(),
      configured_rate integer
    );
    comment on column provider_config.configured_rate is
      'The rate last seen in the environment. An edit of rate_limit_per_minute stands until that changes.';

    create function stamp_last_updated() returns trigger language plpgsql as $$
      begin
        new.last_updated := now();
        return new;
      end $$;
    create trigger stamp before update on provider_config for each row execute function stamp_last_updated();

    create table provider_status (
      provider_name text primary key,
      outcome text not null check (outcome in ('answered', 'failed', 'refused')),
      error text,
      breaker_open_until timestamptz,
      contacted_at timestamptz not null
    );

    create table provider_requests (
      provider_name text not null,
      sent_at timestamptz not null
    );
    create index on provider_requests (provider_name, sent_at);
    comment on table provider_requests is 'The requests that still count against a quota. It outlives Redis and the workers.';

    create function spend_request(provider text, most integer, span interval) returns interval language plpgsql
    set search_path from current as $$
      declare
        blocking timestamptz;
      begin
        perform pg_advisory_xact_lock(x'62617206'::int, hashtext(provider));
        delete from provider_requests where provider_name = provider and sent_at <= clock_timestamp() - span;
        select sent_at into blocking from provider_requests where provider_name = provider
          order by sent_at desc offset most - 1 limit 1;
        if not found then
          insert into provider_requests values (provider, clock_timestamp());
        end if;
        return blocking + span - clock_timestamp();
      end $$;
    comment on function spend_request is 'Counts a request and returns null, or says how long until there is room for one.';

    create table market_closures (
      date date primary key,
      closes_at time,
      reason text not null,
      built_in boolean not null default false
    );
    comment on column market_closures.closes_at is 'New York time of an early close; null when shut all day.';

    create table instruments (
      id integer generated always as identity primary key,
      symbol text collate "C" not null,
      calendar text not null,
      name text,
      exchange text,
      currency text,
      sector text,
      market_cap double precision,
      status text not null default 'active' check (status in ('active', 'delisted', 'suspended')),
      created_at timestamptz not null default now(),
      last_updated timestamptz not null default now()
    );
    create index on instruments (symbol);
    create trigger stamp before update on instruments for each row execute function stamp_last_updated();
    comment on column instruments.symbol is 'The latest of its tickers.';

    create table tickers (
      instrument_id integer not null references instruments,
      ticker text collate "C" not null,
      valid_from date,
      valid_to date check (valid_from <= valid_to),
      unique nulls not distinct (ticker, valid_to)
    );
    create index on tickers (instrument_id);
    comment on table tickers is 'Which instrument a ticker meant, both dates included. Null is an open end.';

    create table delistings (
      instrument_id integer primary key references instruments,
      delist_date date not null,
      last_price double precision,
      notes text,
      created_at timestamptz not null default now()
    );

    create table tracking (
      instrument_id integer primary key references instruments,
      origin text not null check (origin in ('configured', 'added', 'removed'))
    );

    create table runs (
      id uuid primary key,
      workflow_id text not null,
      type text not null,
      started_at timestamptz not null,
      finished_at timestamptz,
      summary jsonb
    );
    comment on table runs is 'Workflow runs that had something to fetch. The id is their first run id in Temporal.';

    create table run_batches (
      run_id uuid not null references runs,
      number integer not null,
      batch jsonb not null,
      primary key (run_id, number)
    );
    comment on table run_batches is 'The plan that a run is working through, kept out of its Temporal history.';

    create table fetches (
      id integer generated always as identity primary key,
      run_id uuid not null references runs,
      source_id smallint not null references sources,
      request text not null,
      http_requests integer not null,
      asked_at timestamptz,
      stored_at timestamptz not null default now()
    );
    comment on table fetches is 'One question to a source, with all its pages. Every stored value points at one.';
    comment on column fetches.asked_at is 'A reply that was held up replaces nothing that was asked for after it.';

    create table series (
      id integer generated always as identity primary key,
      instrument_id integer references instruments,
      source_id smallint not null references sources,
      dataset text not null,
      fetched datemultirange not null default '{}',
      settled datemultirange not null default '{}',
      failed datemultirange not null default '{}',
      error text,
      carried boolean not null default false,
      first_bar date,
      last_bar date,
      version integer not null default 0,
      attempted_at timestamptz,
      unique nulls not distinct (instrument_id, dataset, source_id)
    ) with (fillfactor = 40); -- One statement updates every row, and each stays in its page if there is room.
    comment on table series is 'The coverage ledger. A row without an instrument stands for the whole market.';
    comment on column series.dataset is 'A timeframe, or "actions" for splits and dividends.';
    comment on column series.fetched is 'Days that a reply vouched for: what is stored is all that the source had.';
    comment on column series.settled is 'Fetched days that are closed to correction, and are not asked for again.';
    comment on column series.carried is 'Whether the source has shown that it knows the instrument.';

    -- One index and no foreign keys: each would cost more than the row itself.
    create table daily_bars (
      series_id integer not null,
      session date not null,
      open double precision not null,
      high double precision not null,
      low double precision not null,
      close double precision not null,
      volume double precision not null,
      fetch_id integer not null,
      primary key (series_id, session)
    ) partition by range (session);

    create table minute_bars (
      time timestamptz not null,
      like daily_bars,
      primary key (series_id, time)
    ) partition by range (time);

    create table daily_bar_revisions (
      like daily_bars,
      replaced_by integer not null references fetches,
      primary key (series_id, session, replaced_by)
    );

    create table minute_bar_revisions (
      like minute_bars,
      replaced_by integer not null references fetches,
      primary key (series_id, time, replaced_by)
    );

    create table corporate_actions (
      id bigint generated always as identity primary key,
      series_id integer not null references series,
      kind text not null check (kind in ('split', 'dividend')),
      ex_date date not null,
      value double precision not null check (value > 0),
      currency text,
      fetch_id integer not null references fetches,
      replaced_by integer references fetches
    );
    create index on corporate_actions (series_id, ex_date);
    comment on column corporate_actions.value is 'New shares for each old one, or cash a share as it was paid.';
    comment on column corporate_actions.replaced_by is 'The fetch that changed or withdrew it; null while it stands.';

    create table quarantine (
      id bigint generated always as identity primary key,
      fetch_id integer not null references fetches,
      instrument_id integer references instruments,
      symbol text,
      dataset text not null,
      session date,
      reason text not null,
      content json not null,
      fingerprint text not null unique
    );

    create view symbols as
      select i.id, i.symbol, i.name, i.exchange, i.currency, i.sector, i.market_cap, i.status,
             i.created_at::date as added_date, i.last_updated,
             coalesce(t.origin <> 'removed', false) as tracked
      from instruments i
      left join tracking t on t.instrument_id = i.id
      -- Leaves out a mistyped ticker, which no source ever had.
      where i.name is not null or t.origin <> 'removed'
         or exists (select from series s where s.instrument_id = i.id and s.first_bar is not null);

    create view delisted_symbols as
      select i.symbol, d.delist_date, d.last_price, d.notes, d.created_at, d.instrument_id
      from delistings d
      join instruments i on i.id = d.instrument_id;

    create view market_data as
      select i.symbol, b.session as "timestamp", b.open, b.high, b.low, b.close, b.volume,
             o.name as source, f.stored_at as created_at, s.instrument_id, b.fetch_id
      from daily_bars b
      join series s on s.id = b.series_id
      join instruments i on i.id = s.instrument_id
      join sources o on o.id = s.source_id and o.basis = 'raw'
      left join fetches f on f.id = b.fetch_id;
    comment on view market_data is 'Daily bars as traded, one row for each source that has the session.';

    create view best_market_data as
      select distinct on (m.symbol, m.instrument_id, m."timestamp") m.*
      from market_data m
      join sources o on o.name = m.source
      order by m.symbol, m.instrument_id, m."timestamp", o.rank, o.id;
    comment on view best_market_data is 'Daily bars as traded, each session from the best source that has it.';

    create view minute_data as
      select i.symbol, b.time as "timestamp", b.session, b.open, b.high, b.low, b.close, b.volume,
             o.name as source, f.stored_at as created_at, s.instrument_id, b.fetch_id
      from minute_bars b
      join series s on s.id = b.series_id
      join instruments i on i.id = s.instrument_id
      join sources o on o.id = s.source_id and o.basis = 'raw'
      left join fetches f on f.id = b.fetch_id;

    create view symbol_data_status as
      select i.symbol, d.date, o.name as data_source,
             case when s.failed @> d.date then 'failed' when b.session is null then 'no_data' else 'success' end
               as status,
             case when s.failed @> d.date then s.error end as error_message,
             s.attempted_at as last_attempt, s.instrument_id
      from series s
      join instruments i on i.id = s.instrument_id
      join sources o on o.id = s.source_id
      cross join lateral (
        select lower(span) + n as date
        from unnest(s.fetched + s.failed) span, generate_series(0, upper(span) - lower(span) - 1) n
      ) d
      left join daily_bars b on b.series_id = s.id and b.session = d.date
      where s.dataset = '1d'
        and (b.session is not null or i.calendar <> 'XNYS' or (
          extract(isodow from d.date) < 6
          and not exists (select from market_closures c where c.date = d.date and c.closes_at is null)));

    create view data_quality_logs as
      select q.id, q.symbol, 'quarantine'::text as check_type, 'failed'::text as status,
             concat_ws(' ', o.name, q.session) || ': ' || q.reason as message, f.stored_at as "timestamp"
      from quarantine q
      join fetches f on f.id = q.fetch_id
      join sources o on o.id = f.source_id;
  `.execute(db);
}
