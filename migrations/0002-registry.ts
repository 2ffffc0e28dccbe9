import { type Kysely, sql } from 'kysely';

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql`
    alter table sources add files_under_current_ticker boolean not null default false;
    comment on column sources.files_under_current_ticker is
      'Whether the source serves all of a security''s history under its ticker of today.';

    alter table instruments
      add type text,
      add listed_on date,
      add figi text,
      add share_class_figi text,
      add cik text,
      add cusip text,
      add isin text,
      add confirmed_on date,
      add history_checked_on date,
      add details_checked_on date,
      add missing_since date,
      add refiled_at timestamptz,
      add merged_into integer references instruments;
    create index on instruments (figi) where figi is not null;
    comment on column instruments.confirmed_on is 'The last day on which a source is known to have listed it by its symbol.';
    comment on column instruments.missing_since is 'The day on which a source first said that it no longer knows it.';
    comment on column instruments.refiled_at is 'When its tickers or their dates last changed.';
    comment on column instruments.merged_into is 'Set when it turned out to be another instrument. It then has no tickers.';

    create or replace view symbols as
      select i.id, i.symbol, i.name, i.exchange, i.currency, i.sector, i.market_cap, i.status,
             i.created_at::date as added_date, i.last_updated,
             coalesce(t.origin <> 'removed', false) as tracked,
             i.type, i.listed_on, i.figi, i.share_class_figi, i.cik, i.cusip, i.isin
      from instruments i
      left join tracking t on t.instrument_id = i.id
      -- Leaves out a mistyped ticker, which no source ever had.
      where i.merged_into is null and (
        i.name is not null or i.confirmed_on is not null or t.origin <> 'removed'
        or exists (select from series s where s.instrument_id = i.id and s.first_bar is not null));

    create view symbol_history as
      select t.instrument_id, i.symbol, t.ticker, t.valid_from, t.valid_to
      from tickers t
      join instruments i on i.id = t.instrument_id;

    -- The last price is looked up, as the bars may be fetched or corrected after the delisting is known.
    create or replace view delisted_symbols as
      select i.symbol, d.delist_date, last.close as last_price, d.notes, d.created_at, d.instrument_id
      from delistings d
      join instruments i on i.id = d.instrument_id
      left join lateral (
        select b.close
        from series s
        join sources o on o.id = s.source_id and o.basis = 'raw'
        join daily_bars b on b.series_id = s.id and b.session between d.delist_date - 30 and d.delist_date
        where s.instrument_id = d.instrument_id and s.dataset = '1d' and s.fetched @> d.delist_date
        order by b.session desc, o.rank
        limit 1
      ) last on true;
    alter table delistings drop last_price;
  `.execute(db);
}
