import { type Kysely, sql } from 'kysely';
import { VALUES } from './0014-blocks.js';

const STRIKES = 100_000_000;

/** A record begins with its minute. The values follow as in a stock's block, from the bit `start`. */
const RECORD_WIDTH =
  'minute_width + 4 * price_width + volume_width + vwap_width + trades_width + fetch_width';
const MINUTE = 'first_minute + substring(records from start - minute_width for minute_width)::int8';
/** A binary search for the contract `c` among a block's. */
const POSITION = 'width_bucket(c.key, keys)';

const EXPIRATION = `date '1970-01-01' + (c.key / ${2 * STRIKES})::int`;
const CONTRACT = `
  c.symbol as contract, coalesce(i.symbol, r.ticker) as underlying, r.root, ${EXPIRATION} as expiration,
  case c.key / ${STRIKES} % 2 when 0 then 'call' else 'put' end as type, (c.key % ${STRIKES})::float8 / 1000 as strike`;

/**
 * The range of a block's keys leads from it to its contracts by an index, and from a contract to its blocks.
 * @param records Gives the `record` of each of the contract's bars, counted from 0.
 */
function barsView(name: string, blocks: string, time: string, records: string): string {
  return `
    create view ${name} as
      select ${CONTRACT}, ${time},
             ${Object.entries(VALUES).map(([column, value]) => `${value} as ${column}`)},
             o.name as source, c.multiplier, c.id as contract_id, r.underlying_id as instrument_id
      from option_roots r
      left join instruments i on i.id = r.underlying_id
      join ${blocks} b on b.root = r.root and b.session between r.valid_from and r.valid_to
      join sources o on o.id = b.source_id
      join option_symbols c on c.root_id = r.id and c.key between b.first_key and b.last_key and c.key = keys[${POSITION}]
      cross join lateral ${records}
      cross join lateral (select 1 + record * (${RECORD_WIDTH}) + minute_width as start) bit;`;
}

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql
    .raw(`
    create table option_roots (
      id integer primary key,
      root text collate "C" not null,
      valid_from date not null,
      valid_to date not null check (valid_from <= valid_to),
      ticker text collate "C" not null,
      underlying_id integer references instruments,
      stated_from date,
      stated_to date
    );
    create index on option_roots (root);
    create index on option_roots (underlying_id);
    comment on table option_roots is 'Which underlying a root stood for, both dates included.';
    comment on column option_roots.stated_from is
      'The first day for which a source has named the underlying. Null while it is only guessed from the root.';

    -- No foreign keys: each would cost more than the row itself.
    create table option_symbols (
      key bigint not null,
      id integer generated always as identity (cache 100) primary key,
      root_id integer not null,
      seen_on date not null,
      source_id smallint,
      symbol text collate "C" not null,
      multiplier double precision,
      style text,
      deliverable jsonb,
      unique (root_id, key)
    );
    create index on option_symbols (symbol);
    comment on table option_symbols is 'A row a contract. Read them through option_contracts.';
    comment on column option_symbols.key is
      '(2 * the expiry in days since 1970 + 1 for a put) * 100,000,000 + the strike in thousandths.';
    comment on column option_symbols.seen_on is 'A day on which it existed, which says whose it is if its root is reused.';
    comment on column option_symbols.source_id is 'The last source to give any of its terms.';

    create view option_contracts as
      select ${CONTRACT}, c.multiplier, c.deliverable, c.style, o.name as terms_source,
             r.stated_from is null as underlying_guessed, c.id as contract_id, r.underlying_id as instrument_id
      from option_symbols c
      join option_roots r on r.id = c.root_id
      left join instruments i on i.id = r.underlying_id
      left join sources o on o.id = c.source_id;
    comment on view option_contracts is 'Every contract that a source has listed or has had a bar of. Null is unknown.';

    create table contract_coverage (
      symbol text collate "C" not null,
      dataset text not null,
      source_id smallint not null references sources,
      fetched datemultirange not null,
      settled datemultirange not null,
      failed datemultirange not null,
      error text,
      primary key (symbol, dataset, source_id)
    );
    create index on contract_coverage (dataset) where not isempty(failed);
    comment on table contract_coverage is
      'The ledger of single contracts, with the columns of series: those that were asked for by name, or had an unusable row.';

    create table option_daily_blocks (
      first_key bigint not null,
      last_key bigint not null,
      price_base bigint not null,
      vwap_base bigint not null,
      session date not null,
      first_minute integer not null,
      fetch_base integer not null,
      price_divisor real not null,
      volume_divisor real not null,
      vwap_divisor real not null,
      source_id smallint not null,
      bars smallint not null,
      minute_width smallint not null,
      price_width smallint not null,
      volume_width smallint not null,
      vwap_width smallint not null,
      trades_width smallint not null,
      fetch_width smallint not null,
      root text collate "C" not null,
      keys bigint[] not null,
      starts smallint[],
      records bit varying not null
    ) with (toast_tuple_target = 8160);
    -- Not compressed, and out of line only if it is larger than a page.
    alter table option_daily_blocks alter keys set storage external, alter records set storage external;
    create table option_minute_blocks (like option_daily_blocks including storage) with (toast_tuple_target = 8160);
    alter table option_daily_blocks add primary key (root, session, source_id, last_key, first_key);
    alter table option_minute_blocks add primary key (root, session, source_id, last_key, first_key);
    create index on option_daily_blocks (session);
    create index on option_minute_blocks (session);
    comment on table option_daily_blocks is 'A session of some contracts of one root. docs/option-bars.md describes the format.';
    comment on table option_minute_blocks is 'A session of some contracts of one root. docs/option-bars.md describes the format.';

    create table option_bar_revisions (
      root text collate "C" not null,
      key bigint not null,
      time timestamptz,
      source_id integer not null,
      session date not null,
      open double precision not null,
      high double precision not null,
      low double precision not null,
      close double precision not null,
      volume double precision not null,
      vwap double precision,
      trades integer,
      fetch_id integer not null,
      replaced_by integer not null references fetches
    );
    create index on option_bar_revisions (root, session);
    comment on table option_bar_revisions is 'The earlier versions of corrected option bars. A daily one has no time.';

    ${barsView('option_market_data', 'option_daily_blocks', 'b.session as "timestamp"', `(select ${POSITION} - 1 as record) one`)}
    comment on view option_market_data is 'Daily bars of option contracts, one row for each source that has the session.';
    ${barsView('option_minute_data', 'option_minute_blocks', `to_timestamp(60::float8 * (${MINUTE})) as "timestamp", b.session`, `generate_series(starts[${POSITION}]::int, coalesce(starts[${POSITION} + 1], bars) - 1) record`)}
    comment on view option_minute_data is 'Minute bars of option contracts, one row for each source. Filter on session.';
  `)
    .execute(db);
}
