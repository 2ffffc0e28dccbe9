import { type Kysely, sql } from 'kysely';

const EXCHANGES = sql`array['XNYS', 'XNAS', 'XASE', 'ARCX', 'BATS', 'IEXG']`;

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql`
    alter table series add swept datemultirange not null default '{}';
    comment on column series.swept is
      'For the market: days whose replies held every stock on an exchange. For an instrument: days on which it is known not to have traded on one.';

    alter table instruments add otc_checked_on date;
    comment on column instruments.otc_checked_on is 'When it was last looked for among the OTC stocks.';

    create table otc_tickers (ticker text collate "C" primary key);
    comment on table otc_tickers is
      'Tickers that have traded over the counter, or may have. A reply that leaves out OTC stocks proves nothing by lacking one.';

    create function add_otc_tickers(given text[]) returns void language plpgsql set search_path from current as $$
      declare
        added text[];
        touched integer[];
      begin
        with inserted as (
          insert into otc_tickers select distinct unnest(given) order by 1 on conflict do nothing returning ticker)
        select array_agg(ticker) into added from inserted;
        with doubted as (
          select s.id, range_agg(daterange(day, day, '[]')) as days
          from tickers t
          join series s on s.instrument_id = t.instrument_id and s.dataset <> 'actions'
          join sources o on o.id = s.source_id and not o.imported and not o.files_under_current_ticker
          cross join unnest(s.fetched * datemultirange(daterange(t.valid_from, t.valid_to, '[]'))) span
          cross join lateral (select lower(span) + n as day from generate_series(0, upper(span) - lower(span) - 1) n) d
          where t.ticker = any(added) and extract(isodow from day) < 6
            and not exists (select from market_closures where date = day and closes_at is null)
            and not exists (select from daily_bars where series_id = s.id and session = day)
            and not exists (
              select from minute_bars where series_id = s.id and time between day - 1 and day + 2 and session = day)
          group by s.id
        ), withdrawn as (
          update series s set fetched = fetched - days, settled = settled - days, swept = swept + days,
            version = version + 1, unchecked = range_merge(coalesce(unchecked, 'empty'), range_merge(days))
          from doubted where doubted.id = s.id
          returning s.id
        )
        select array_agg(id) into touched from withdrawn;
        update series s set failed = failed + owed.days, error = 'was asked in a way that leaves out OTC stocks'
        from (
          select own.id, own.swept - range_agg(other.fetched) as days
          from series own join series other using (instrument_id, dataset)
          where own.id = any(touched) and own.carried and other.carried
          group by own.id
        ) owed
        where owed.id = s.id and not isempty(owed.days);
      end $$;
    comment on function add_otc_tickers is
      'Takes the sessions without a bar out of the coverage of those that are new, and marks them to be fetched again.';

    create function share_swept_days(among integer[]) returns void language sql set search_path from current as $$
      insert into series (instrument_id, source_id, dataset, carried)
      select distinct i.id, market.source_id, market.dataset, true
      from series market
      join tickers t on market.swept * market.fetched && daterange(t.valid_from, t.valid_to, '[]')
      join instruments i on i.id = t.instrument_id and i.exchange = any(${EXCHANGES}) and i.confirmed_on is not null
      where market.instrument_id is null and (among is null or i.id = any(among))
        and not exists (select from otc_tickers where ticker = t.ticker)
        and not exists (
          select from series
          where (instrument_id, source_id, dataset) = (i.id, market.source_id, market.dataset) and carried)
      on conflict (instrument_id, dataset, source_id) do update set carried = true;

      with shares as (
        select s.id, absent, granted,
               (s.swept + absent + datemultirange(daterange(s.last_bar + 1, null)))
                 * (s.fetched - s.failed + granted) * market.swept * market.settled * listed - s.settled as settling
        from series market
        join series s on (s.source_id, s.dataset) = (market.source_id, market.dataset) and s.carried
        cross join lateral (
          select range_agg(days) as life, coalesce(range_agg(days) filter (where otc.ticker is null), '{}') as listed
          from tickers t left join otc_tickers otc using (ticker), daterange(valid_from, valid_to, '[]') days
          where t.instrument_id = s.instrument_id having count(*) > 0) lives
        cross join lateral (select market.swept * market.fetched * life - s.fetched as absent) a
        cross join lateral (
          select absent * listed - case
            when isempty(s.failed) then '{}'
            -- Minutes also fail for being cut short. A daily bar is only lost as an unusable row, perhaps a nameless one.
            when s.dataset = '1m' then s.failed
            else s.failed * (
              select coalesce(range_agg(daterange(session, session, '[]')), '{}') from quarantine
              where (instrument_id = s.instrument_id or (instrument_id is null and symbol is null))
                and dataset = s.dataset and session is not null) end as granted) g
        where market.instrument_id is null and not isempty(market.swept)
          and (among is null or s.instrument_id = any(among))
          -- Most have all of the market's days already.
          and not (s.fetched @> (market.swept * market.fetched) and s.settled @> (market.swept * market.settled))
      )
      update series s set
        swept = swept + absent, fetched = fetched + granted, settled = settled + settling, failed = failed - granted,
        error = case when not isempty(failed - granted) then error end,
        unchecked = nullif(range_merge(coalesce(unchecked, 'empty'), range_merge(granted)), 'empty'),
        version = version + 1
      from shares
      where shares.id = s.id and not (s.swept @> absent and isempty(granted + settling));
    $$;
    comment on function share_swept_days is
      'Covers the days of whole-market replies for the instruments that they could have held and did not. Null is all instruments.';

    -- Alpaca's padded bars become earlier versions, replaced by a fetch that stands for this migration.
    do $$
      declare
        alpaca integer[] := array(select s.id from series s join sources o on o.id = source_id where o.name = 'alpaca');
        padded integer[] := array(
          select series_id from daily_bars where series_id = any(alpaca) and volume = 0 and high = low
          union select series_id from minute_bars where series_id = any(alpaca) and volume = 0 and high = low);
        removal integer;
      begin
        if cardinality(padded) = 0 then return; end if;
        with run as (
          insert into runs (id, workflow_id, type, started_at, finished_at)
          values (gen_random_uuid(), '0012-coverage', 'migration', now(), now()) returning id)
        insert into fetches (run_id, source_id, request, http_requests)
        select run.id, o.id, 'removal of padded bars', 0 from run, sources o where o.name = 'alpaca'
        returning id into removal;
        with gone as (delete from daily_bars where series_id = any(padded) and volume = 0 and high = low returning *)
        insert into daily_bar_revisions select *, removal from gone;
        with gone as (delete from minute_bars where series_id = any(padded) and volume = 0 and high = low returning *)
        insert into minute_bar_revisions select *, removal from gone;
        update series s set
          version = version + 1, unchecked = nullif(range_merge(fetched + failed), 'empty'),
          (first_bar, last_bar) = (
            select min(session), max(session) from (
              select session from daily_bars where series_id = s.id
              union all select session from minute_bars where series_id = s.id) bars)
        where id = any(padded);
        update instruments set history_checked_on = null
        where id in (select instrument_id from series where id = any(padded));
      end $$;

    update series s set swept = case dataset when '1d' then fetched else fetched * (
        select coalesce(range_agg(daterange(session, session, '[]')), '{}') from flat_files where timeframe = '1m') end
    from sources o
    where o.id = s.source_id and o.name = 'polygon' and instrument_id is null and dataset <> 'actions';

    -- Polygon's replies for the whole market used to leave out OTC stocks. One may be any stock that was never in
    -- such a reply, although one was read after its first bar, and that no list puts on an exchange.
    with market_wide as (
      select f.id, (regexp_match(request, '\\d{4}-\\d\\d-\\d\\d'))[1]::date as session
      from fetches f where request like '%/aggs/grouped/%' or request like '%us_stocks_sip/%'
    )
    select add_otc_tickers(array(
      select distinct i.symbol::text
      from instruments i
      join series s on s.instrument_id = i.id and s.dataset <> 'actions'
      join sources o on o.id = s.source_id and o.name = 'polygon'
      where i.merged_into is null and coalesce(i.exchange <> all(${EXCHANGES}), true)
        and s.first_bar <= (select max(session) from market_wide)
        and not exists (
          select from series own join daily_bars b on b.series_id = own.id
          where own.instrument_id = i.id and b.fetch_id in (select id from market_wide))
        and not exists (
          select from series own join minute_bars b on b.series_id = own.id
          where own.instrument_id = i.id and b.fetch_id in (select id from market_wide))
      union select symbol::text from instruments where exchange ilike '%OTC%' and merged_into is null));
    select share_swept_days(null);

    -- A listing date was believed without a look at the days before it.
    update instruments i set history_checked_on = null
    where exists (select from tickers where instrument_id = i.id and valid_from = i.listed_on);

    create or replace view symbol_data_status as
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
        -- A source that has never had a bar for a symbol may not know it, so its silence is not no_data.
        from unnest(case when s.carried then s.fetched + s.failed else s.failed end) span,
             generate_series(0, upper(span) - lower(span) - 1) n
      ) d
      left join daily_bars b on b.series_id = s.id and b.session = d.date
      where s.dataset = '1d'
        and (b.session is not null or i.calendar <> 'XNYS' or (
          extract(isodow from d.date) < 6
          and not exists (select from market_closures c where c.date = d.date and c.closes_at is null)));
  `.execute(db);
}
