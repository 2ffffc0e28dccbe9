import { type Kysely, sql } from 'kysely';
import { HEADER, price, VALUES } from './0014-blocks.js';

const TABLES = `
  create table resolved_events (
    value double precision not null,
    factor double precision,
    instrument_id integer not null,
    ex_date date not null,
    closed_on date,
    position smallint not null,
    source_id smallint not null,
    kind text not null,
    currency text,
    received jsonb,
    primary key (instrument_id, position)
  );
  create index on resolved_events (ex_date);
  comment on table resolved_events is 'Worked out from corporate_actions and the bars. Read it through corporate_events.';
  comment on column resolved_events.closed_on is 'Of the close that a dividend was set against, if that is over a week older.';

  create table adjustments (
    instrument_id integer primary key,
    ex_dates date[] not null,
    price_factors double precision[] not null,
    split_dates date[] not null,
    split_factors double precision[] not null,
    volume_factors double precision[] not null,
    doubts jsonb not null,
    daily_days datemultirange not null,
    minute_days datemultirange not null,
    related_tickers text[] collate "C" not null
  );
  comment on table adjustments is
    'A row for each instrument with corporate actions. Each factor is for the bars before its date, back to the date before.';
  comment on column adjustments.daily_days is
    'The days on which another daily bar, its own or that of a related ticker, could change its events.';

  create table outdated_events (instrument_ids integer[] not null, dataset text, days datemultirange);
  comment on table outdated_events is
    'Changes that resolved_events has yet to follow. Barkeep empties it before it commits. Without a dataset, anything may have changed.';
  insert into outdated_events select array_agg(distinct instrument_id)
    from series where id in (select series_id from corporate_actions) having count(*) > 0;`;

/** A US listing is taken to be in dollars. */
const quoted = (row: string): string =>
  `coalesce(${row}.currency, case ${row}.calendar when 'XNYS' then 'USD' end)`;

/** For what users may also change by hand, and what several writers change. */
const TRIGGERS = `
  create function outdate_events() returns trigger language plpgsql set search_path from current as $$
    begin
      case tg_table_name
        when 'instruments' then insert into outdated_events values (array[new.id]);
        when 'series' then insert into outdated_events values (array[new.instrument_id]);
        when 'sources' then insert into outdated_events select array_agg(instrument_id) from adjustments having count(*) > 0;
        else insert into outdated_events select array_agg(instrument_id)
          from series where id in (select series_id from changed) having count(*) > 0;
      end case;
      return null;
    end $$;
  create trigger outdate_events after update of currency, calendar on instruments for each row
    when (${quoted('old')} is distinct from ${quoted('new')}) execute function outdate_events();
  create trigger outdate_events after update of carried on series for each row
    when (new.dataset = 'actions' and old.carried <> new.carried and not isempty(old.fetched))
    execute function outdate_events();
  create trigger outdate_events after update of rank, basis on sources for each row
    when ((old.rank, old.basis) <> (new.rank, new.basis)) execute function outdate_events();
  ${Object.entries({ insert: 'new', update: 'old', delete: 'old' })
    .map(
      ([change, rows]) => `
        create trigger outdate_events_on_${change} after ${change} on corporate_actions
          referencing ${rows} table as changed execute function outdate_events();`,
    )
    .join('')}

  create function fail_unless(holds boolean, message text) returns boolean language plpgsql stable parallel safe as $$
    begin
      if holds then return true; end if;
      raise exception using message = message, errcode = 'data_exception';
    end $$;`;

const EVENTS_ARE_CURRENT = `fail_unless(not exists (select from outdated_events),
  'Corporate actions, a currency or the order of sources were changed by hand, and the adjustments have yet to follow. Run: barkeep migrate')`;

const BAR_COLUMNS = ['open', 'high', 'low', 'close', 'volume', 'vwap', 'trades', 'fetch_id'] as const;

const isExcluded = (series: string, bar: string): string => `exists (
  select from bar_exclusions x
  where (x.series_id, x.session) = (${series}, ${bar}.session) and x.restored_at is null
    and coalesce(x.fetch_id = ${bar}.fetch_id, true))`;

/** As one of the traded series, or as the best of those that arrived with one adjustment. */
const servedAs = (source: string): string => `replace(${source}.basis, 'unknown', 'split')`;
const preference = (source: string): string => `(${source}.basis = 'unknown', ${source}.rank, ${source}.id)`;

/**
 * Once for each series, which "offset 0" sees to. The arrays are copied, or each bar would unpack them again.
 * `contested` holds the days on which a bar may have to yield to another source's, or be excluded.
 */
const SERIES = `
  select rivals.*, rivals.outranked + (
           select coalesce(range_agg(daterange(session, session, '[]')), '{}') from bar_exclusions
           where series_id = s.id and restored_at is null) as contested,
         case when i.calendar = 'XNYS' then 'sessions' when i.symbol ~ '^[A-Z0-9]+-[A-Z]{3,4}$' then 'every day'
              else 'weekdays' end as trades_on,
         ${['ex_dates', 'price_factors', 'split_dates', 'split_factors', 'volume_factors'].map(
           (name) => `coalesce(a.${name}[:], '{}') as ${name}`,
         )}
  from (
    select coalesce(range_agg(days) filter (where is_traded and ${preference('q')} < ${preference('o')}), '{}') as outranked,
           coalesce(range_agg(days) filter (where is_traded), '{}') as shared,
           o.basis = 'raw' or not coalesce(bool_or(
             is_traded or (${servedAs('q')} = ${servedAs('o')} and ${preference('q')} < ${preference('o')})), false) as is_read
    from series r join sources q on q.id = r.source_id,
         lateral (select daterange(r.first_bar, r.last_bar, '[]') as days, q.basis = 'raw' as is_traded) rival
    where r.instrument_id = i.id and r.dataset = '1d' and r.id <> s.id and r.carried and r.first_bar is not null
  ) rivals
  left join adjustments a on a.instrument_id = i.id and o.basis = 'raw'
  offset 0`;

/** As the view daily_bars, and with the days back to the bar before where its block shows that none is missing. */
const BARS = `
  select session, ${BAR_COLUMNS}, null::int as start, null::int as width, null::int as days_back,
         ${Object.entries(HEADER).map(([column, type]) => `null::${type} as ${column}`)}
  from daily_rows where series_id = s.id
  union all
  select t.session, ${BAR_COLUMNS.map(() => 'null')}, 1 + bit_count(substring(slots for at))::int * width, width,
         case when at >= 1 and get_bit(slots, at - 1) = 1 then 1
              when at >= 3 and t.slot % 7 = 4 and substring(slots from at - 2 for 3) = B'100' then 3 end,
         ${Object.keys(HEADER)}
  from daily_blocks b
  join daily_slots t on t.period = b.period and t.slot between first_slot and last_slot
    and case when t.slot between first_slot and last_slot then get_bit(slots, t.slot - first_slot) = 1 end,
  lateral (select t.slot - first_slot as at, 4 * price_width + volume_width + vwap_width + trades_width + fetch_width as width) record
  where b.series_id = s.id`;

const factor = (name: string, dates: string, day: string): string =>
  `coalesce(own.${name}_factors[width_bucket(${day}, own.${dates}) + 1], 1)`;

/** The bars \`p\` that a read may take beside those of the series \`s\`, from the sources \`q\`. */
const servedBars = (condition: string): string => `
  series r join sources q on q.id = r.source_id,
  lateral (select session, close, fetch_id from daily_bars p where series_id = r.id and ${condition} offset 0) p
  where r.instrument_id = i.id and r.dataset = '1d' and r.carried and (r.id = s.id or (q.basis = 'raw' and o.basis = 'raw'))
    and not ${isExcluded('r.id', 'p')}`;

const DAY_BEFORE = `(
  select b.session - days from generate_series(1, 14) days
  where own.trades_on = 'every day' or (extract(isodow from b.session - days) < 6 and (own.trades_on = 'weekdays'
    or (select closes_at is not null from market_closures where date = b.session - days) is not false))
  limit 1)`;

/** Adjusted. It mostly lies in the same block, and looking for it takes many times as long. */
const CLOSE_BEFORE = `
  case when (days_back = 1 or (days_back = 3 and own.trades_on <> 'every day' and not own.shared @> b.session - 1
                               and not own.shared @> b.session - 2))
            and not own.contested @> b.session - days_back
    then ${price('3 * price_width - width')} * ${factor('price', 'ex_dates', 'b.session - days_back')}
    else (
      select p.close * ${factor('price', 'ex_dates', 'p.session')}
      from (select ${DAY_BEFORE} as day offset 0) earliest, ${servedBars('session between earliest.day and b.session - 1')}
      order by p.session desc, q.rank, q.id limit 1) end`;

const adjusted = (prices: string, volume: string): string =>
  `${['open', 'high', 'low', 'close'].map((name) => `${name} * ${prices} as ${name}`)}, volume * ${volume} as volume`;

const VIEWS = `
  create view corporate_events as
    select e.instrument_id, i.symbol, e.ex_date, e.kind, e.value, e.currency, o.name as source, e.factor
    from resolved_events e join instruments i on i.id = e.instrument_id join sources o on o.id = e.source_id
    where ${EVENTS_ARE_CURRENT};
  comment on view corporate_events is 'Each split, dividend, spin-off, merger and removal once, whichever sources reported it.';
  comment on column corporate_events.factor is 'What it multiplies earlier prices by. Null if it changes none.';

  create view bars_with_factors as
    select i.id as instrument_id, i.symbol, b.session as "timestamp", b.open, b.high, b.low, b.close, b.volume,
           o.name as source, nullif(${servedAs('o')}, 'raw') as arrived_as,
           ${factor('price', 'ex_dates', 'b.session')} as price_factor,
           ${factor('split', 'split_dates', 'b.session')} as split_factor,
           ${factor('volume', 'split_dates', 'b.session')} as volume_factor,
           case when o.basis in ('raw', 'all')
             then b.close * ${factor('price', 'ex_dates', 'b.session')} / (${CLOSE_BEFORE}) - 1 end as total_return
    from instruments i
    join series s on s.instrument_id = i.id and s.dataset = '1d' and s.carried
    join sources o on o.id = s.source_id
    cross join lateral (${SERIES}) own
    cross join lateral (${BARS}) bar
    cross join lateral (
      select bar.session, ${BAR_COLUMNS.map((name) => `coalesce(bar.${name}, ${VALUES[name]}) as ${name}`)}) b
    where own.is_read and ${EVENTS_ARE_CURRENT}
      and case when own.contested @> b.session
        then s.id = (select r.id from ${servedBars('session = b.session')} order by q.rank, q.id limit 1)
        else true end;
  comment on view bars_with_factors is 'The daily bars that reads take, as stored. adjusted_market_data and adjusted_bars are made of it.';

  create view adjusted_market_data as
    select instrument_id, symbol, "timestamp", ${adjusted('price_factor', 'volume_factor')}, source,
           case when arrived_as is null then price_factor end as price_factor,
           case when arrived_as is null then volume_factor end as volume_factor, total_return
    from bars_with_factors where coalesce(arrived_as = 'all', true);
  comment on view adjusted_market_data is 'Daily bars from the best source, adjusted for splits, spin-offs and dividends.';
  comment on column adjusted_market_data.total_return is 'Since the session before. Null if that has no bar.';

  create function instrument_ids(symbols text[]) returns integer[] language sql stable strict parallel safe
  return array(
    select case when fail_unless(id is not null, format(
      'Nothing is stored for %L. Write it as in the view symbols, or fetch it with: barkeep backfill', given)) then id end
    from unnest(symbols) given
    left join lateral (
      select instrument_id as id from tickers where ticker in (given, upper(given))
      order by ticker = given desc, valid_to desc nulls first limit 1) holder on true);
  comment on function instrument_ids is 'The present holder of each ticker, or else its last.';

  -- Plain SQL, so that Postgres plans it as part of the query that calls it.
  create function adjusted_bars(symbols text[], first_day date = null, last_day date = null, adjust text = 'all')
  returns setof adjusted_market_data language sql stable parallel safe
  begin atomic
    select instrument_id, symbol, "timestamp", ${adjusted('applied.price', 'applied.shares')}, source,
           case when arrived_as is null then applied.price end, case when arrived_as is null then applied.shares end,
           total_return
    from bars_with_factors, lateral (
      select case adjust when 'all' then price_factor when 'split' then split_factor else 1 end as price,
             case adjust when 'raw' then 1 else volume_factor end as shares) applied
    where fail_unless(adjust in ('raw', 'split', 'all'), 'adjust must be raw, split or all.')
      and (symbols is null or instrument_id = any((select instrument_ids(symbols))::int[]))
      and (first_day is null or "timestamp" >= case
        when fail_unless(first_day <= last_day is not false, 'first_day must not be after last_day.') then first_day end)
      and (last_day is null or "timestamp" <= last_day)
      and coalesce(arrived_as = adjust, true);
  end;
  comment on function adjusted_bars is 'As adjusted_market_data, for some tickers, or null for all, with the adjustment raw, split or all.';`;

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql.raw(TABLES + TRIGGERS + VIEWS).execute(db);
}
