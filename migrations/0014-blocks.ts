import { type Kysely, sql } from 'kysely';

/** What the views need of a block, with each column's type. */
export const HEADER = {
  records: 'varbit',
  price_base: 'int8',
  vwap_base: 'int8',
  fetch_base: 'int4',
  price_divisor: 'real',
  volume_divisor: 'real',
  vwap_divisor: 'real',
  price_width: 'int2',
  volume_width: 'int2',
  vwap_width: 'int2',
  trades_width: 'int2',
  fetch_width: 'int2',
};

/** A field of the record that begins at the bit `start`. */
const field = (name: string, offset: string): string =>
  `substring(records from start${offset && ` + ${offset}`} for ${name}_width)::int8`;

function scaled(name: string, offset: string, whole: (field: string) => string): string {
  const bits = field(name, offset);
  return `case when ${name}_divisor = 0 then double_from_bits(${bits}) else ${whole(bits)}::float8 / ${name}_divisor end`;
}

export const price = (offset: string): string => scaled('price', offset, (bits) => `(price_base + ${bits})`);

const VWAP_AT = '4 * price_width + volume_width';
export const VALUES = {
  open: price(''),
  high: price('price_width'),
  low: price('2 * price_width'),
  close: price('3 * price_width'),
  volume: scaled('volume', '4 * price_width', (bits) => bits),
  fetch_id: `(fetch_base + ${field('fetch', `${VWAP_AT} + vwap_width + trades_width`)})::int`,
  vwap: `nullif(${scaled('vwap', VWAP_AT, (bits) => `(vwap_base + nullif(${bits}, 0))`)}, 'NaN')`,
  trades: `(nullif(${field('trades', `${VWAP_AT} + vwap_width`)}, 0) - 1)::int`,
};

/**
 * Starting from the series lets a join on one reach the indexes, which it could not through a union. The values
 * are read outside the union, so that a record's position is worked out once for all of them.
 */
function barsView(name: string, dataset: string, time: string, period: string): string {
  const values = Object.entries(VALUES).map(
    ([column, value]) => `coalesce(bar.${column}, ${value}) as ${column}`,
  );
  return `
    create view ${name}_bars as
      select ${time && 'bar.time,'} s.id as series_id, bar.session, ${values}
      from series s, lateral (
        select ${time && 'time,'} session, ${Object.keys(VALUES)},
               null::int as start, ${Object.entries(HEADER).map(([column, type]) => `null::${type} as ${column}`)}
        from ${name}_rows where series_id = s.id
        union all
        select ${time && 't.time,'} t.session, ${Object.keys(VALUES).map(() => 'null')},
               1 + bit_count(substring(slots for t.slot - first_slot))::int
                 * (4 * price_width + volume_width + vwap_width + trades_width + fetch_width),
               ${Object.keys(HEADER)}
        from ${name}_blocks b
        join ${name}_slots t on t.${period} = b.period and t.slot between first_slot and last_slot
          -- The case keeps get_bit from running before the slot is known to be in the block.
          and case when t.slot between first_slot and last_slot then get_bit(slots, t.slot - first_slot) = 1 end
        where b.series_id = s.id
      ) bar
      where s.dataset = '${dataset}';
    comment on view ${name}_bars is 'Every stored bar of every source, from blocks and from rows.';`;
}

/** For the series `s`. Joining the view on the day would read all of its bars. */
function hasDailyBar(day: string): string {
  const slot = `${day} - date '1970-01-01'`;
  return `(coalesce((
    select case when ${slot} between first_slot and last_slot then get_bit(slots, ${slot} - first_slot) = 1 end
    from daily_blocks where series_id = s.id and period = date_trunc('month', (${day})::timestamp)::date), false)
    or (select true from daily_rows where series_id = s.id and session = ${day}) is not null)`;
}

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql
    .raw(`
    -- A view follows a renamed table, and would then see only the bars that are not packed yet.
    create temporary table views_on_bars on commit drop as
      select distinct c.oid::regclass::text as name, pg_get_viewdef(c.oid) as definition,
             coalesce('with (' || array_to_string(c.reloptions, ', ') || ')', '') as options
      from pg_depend d join pg_rewrite r on r.oid = d.objid join pg_class c on c.oid = r.ev_class
      where d.classid = 'pg_rewrite'::regclass and d.refobjid in ('daily_bars'::regclass, 'minute_bars'::regclass)
        and c.relkind = 'v' and pg_has_role(c.relowner, 'usage');

    alter table daily_bars rename to daily_rows;
    alter table minute_bars rename to minute_rows;
    alter table daily_rows add vwap double precision, add trades integer;
    alter table minute_rows add vwap double precision, add trades integer;
    alter table daily_bar_revisions add vwap double precision, add trades integer;
    alter table minute_bar_revisions add vwap double precision, add trades integer;
    create table daily_rows_default partition of daily_rows default;
    create table minute_rows_default partition of minute_rows default;
    comment on table daily_rows is 'Bars that are not in blocks yet. Read them through daily_bars.';
    comment on table minute_rows is 'Bars that are not in blocks yet. Read them through minute_bars.';

    -- The widest columns come first, so that none needs padding.
    create table daily_blocks (
      price_base bigint not null,
      vwap_base bigint not null,
      series_id integer not null,
      period date not null,
      first_slot integer not null,
      last_slot integer not null,
      fetch_base integer not null,
      price_divisor real not null,
      volume_divisor real not null,
      vwap_divisor real not null,
      price_width smallint not null,
      volume_width smallint not null,
      vwap_width smallint not null,
      trades_width smallint not null,
      fetch_width smallint not null,
      slots bit varying not null,
      records bit varying not null
    );
    -- Compressed or out of line, a block would be unpacked again for every value that SQL reads of it.
    alter table daily_blocks alter slots set storage plain, alter records set storage plain;
    create table minute_blocks (like daily_blocks including storage, primary key (series_id, period, first_slot));
    alter table daily_blocks add primary key (series_id, period);
    comment on table daily_blocks is 'A month of one series. docs/data.md describes the format.';
    comment on table minute_blocks is 'A session of one series, or a part of one. docs/data.md describes the format.';

    create table daily_slots (session date primary key, period date not null, slot integer not null);
    create index on daily_slots (period);
    create table minute_slots (
      time timestamptz not null,
      session date not null,
      slot integer not null,
      primary key (session, slot)
    );
    create index on minute_slots (time);
    comment on table daily_slots is 'The days of the months that have blocks. A filter on a date finds its blocks here.';
    comment on table minute_slots is 'The minutes of the hours that have blocks. A filter on a time finds its blocks here.';

    create function double_from_bits(bits bigint) returns double precision language sql immutable strict parallel safe
    return case when bits < 0 then -1 else 1 end * case (bits >> 52) & 2047
      when 2047 then (case when bits << 12 = 0 then 'Infinity' else 'NaN' end)::float8
      when 0 then (bits & 4503599627370495) * 5e-324::float8
      else (1 + (bits & 4503599627370495) / 4503599627370496::float8) * 2::float8 ^ (((bits >> 52) & 2047) - 1023) end;
    comment on function double_from_bits is 'The double whose 64 bits, in IEEE 754, are those of the argument.';

    ${barsView('daily', '1d', '', 'period')}
    ${barsView('minute', '1m', 'time', 'session')}

    do $$
      declare
        old record;
      begin
        for old in select * from views_on_bars loop
          execute format('create or replace view %s %s as %s', old.name, old.options, old.definition);
        end loop;
      end $$;

    create or replace view market_data as
      select i.symbol, b.session as "timestamp", b.open, b.high, b.low, b.close, b.volume,
             o.name as source, f.stored_at as created_at, s.instrument_id, b.fetch_id,
             exists (
               select from bar_exclusions x
               where (x.series_id, x.session) = (b.series_id, b.session) and x.restored_at is null
                 and coalesce(x.fetch_id = b.fetch_id, true)) as excluded,
             b.vwap, b.trades
      from daily_bars b
      join series s on s.id = b.series_id
      join instruments i on i.id = s.instrument_id
      join sources o on o.id = s.source_id and o.basis = 'raw'
      left join fetches f on f.id = b.fetch_id;

    create or replace view best_market_data as
      select distinct on (m.symbol, m.instrument_id, m."timestamp")
             m.symbol, m."timestamp", m.open, m.high, m.low, m.close, m.volume, m.source, m.created_at,
             m.instrument_id, m.fetch_id, m.vwap, m.trades
      from market_data m
      join sources o on o.name = m.source
      where not m.excluded
      order by m.symbol, m.instrument_id, m."timestamp", o.rank, o.id;

    create or replace view minute_data as
      select i.symbol, b.time as "timestamp", b.session, b.open, b.high, b.low, b.close, b.volume,
             o.name as source, f.stored_at as created_at, s.instrument_id, b.fetch_id, b.vwap, b.trades
      from minute_bars b
      join series s on s.id = b.series_id
      join instruments i on i.id = s.instrument_id
      join sources o on o.id = s.source_id and o.basis = 'raw'
      left join fetches f on f.id = b.fetch_id;

    -- These two are as they were, but for how they look for a bar.
    create or replace view symbol_data_status as
      select i.symbol, d.date, o.name as data_source,
             case when s.failed @> d.date then 'failed' when not has_bar then 'no_data' else 'success' end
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
      cross join lateral (select ${hasDailyBar('d.date')} as has_bar) b
      where s.dataset = '1d'
        and (i.calendar <> 'XNYS' or (
          extract(isodow from d.date) < 6
          and not exists (select from market_closures c where c.date = d.date and c.closes_at is null))
          or has_bar);

    create or replace function add_otc_tickers(given text[]) returns void language plpgsql set search_path from current as $$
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
          join series s on s.instrument_id = t.instrument_id and s.dataset in ('1d', '1m')
          join sources o on o.id = s.source_id and not o.imported and not o.files_under_current_ticker
          cross join unnest(s.fetched * datemultirange(daterange(t.valid_from, t.valid_to, '[]'))) span
          cross join lateral (select lower(span) + n as day from generate_series(0, upper(span) - lower(span) - 1) n) d
          where t.ticker = any(added) and extract(isodow from day) < 6
            and not exists (select from market_closures where date = day and closes_at is null)
            and not ${hasDailyBar('day')}
            and not exists (select from minute_blocks where series_id = s.id and period = day)
            and not exists (
              select from minute_rows where series_id = s.id and time between day - 1 and day + 2 and session = day)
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
  `)
    .execute(db);
}
