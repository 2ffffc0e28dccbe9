import { type Kysely, sql } from 'kysely';

/** The fields of a record, in order. */
const FIELDS = [
  'contract_id',
  'strike',
  'is_put',
  'off_hours',
  'bid',
  'ask',
  'bid_size',
  'ask_size',
  'quote_time',
  'last',
  'last_time',
  'volume',
  'volume_date',
  'open_interest',
  'open_interest_date',
  'implied_volatility',
  'delta',
  'gamma',
  'theta',
  'vega',
  'rho',
];

/** A field of the record that begins at the bit `start`. A field of 0 is unknown, and so is NaN. */
function field(name: string): string {
  const at = FIELDS.indexOf(name) + 1;
  const bits = `substring(records from start + offsets[${at}] for offsets[${at + 1}] - offsets[${at}])::int8`;
  return `case when divisors[${at}] = 0 then nullif(double_from_bits(${bits}), 'NaN')
    else (bases[${at}] + nullif(${bits}, 0))::float8 / divisors[${at}] end`;
}

function column(name: string): string {
  if (name.endsWith('_time'))
    return `timestamptz 'epoch' + ${field(name)} * interval '1 millisecond' as ${name}`;
  if (name.endsWith('_date')) return `date '1970-01-01' + (${field(name)})::int as ${name}`;
  return `${field(name)} as ${name}`;
}

/** A join would have the planner, which cannot know how few records a block has, read every contract there is. */
function term(name: string): string {
  return `(select ${name} from option_symbols where id = (${field('contract_id')})::int)`;
}

function chainsView(name: string, which: string): string {
  return `
    create view ${name} as
      select c.symbol, c.session, ${term('symbol')} as contract, b.root, b.expiration, ${column('strike')},
             case ${field('is_put')} when 1 then 'put' else 'call' end as type,
             ${FIELDS.slice(FIELDS.indexOf('bid')).map(column)},
             ${term('multiplier')} as multiplier, c.underlying_price, c.captured_at, c.source, c.feed,
             ${field('off_hours')} = 1 as off_hours, c.missing is not null as partial, c.lacks,
             c.id as capture_id, (${field('contract_id')})::int as contract_id, c.instrument_id, c.fetch_id
      from option_captures c
      join chain_blocks b on b.capture_id = c.id
      cross join lateral generate_series(0, b.contracts - 1) place
      cross join lateral (select 1 + place * offsets[${FIELDS.length + 1}] as start) record
      where ${which};`;
}

/** The symbol is among the partitions' keys so that a filter on it reaches the tables. */
export function rankedCaptures(table: string): string {
  return `
    select id, symbol, session, captured_at, source, feed, off_hours, has_quotes, missing, lacks, underlying_price,
           underlying_time, max_days, moneyness, contracts, expiries,
           row_number() over (
             partition by symbol, instrument_id, session
             order by off_hours, missing is not null, not has_quotes, max_days desc nulls first,
                      moneyness desc nulls first, is_superseded, lacks is not null, feed = 'indicative', rank,
                      captured_at desc, id desc)::int as preference,
           instrument_id, fetch_id
    from (
      select c.*, i.symbol, s.instrument_id, o.name as source, o.rank,
             c.captured_at < max(c.captured_at) over alike - interval '30 minutes' as is_superseded
      from ${table} c
      join series s on s.id = c.series_id
      join instruments i on i.id = s.instrument_id
      join sources o on o.id = s.source_id
      window alike as (
        partition by i.symbol, s.instrument_id, c.session, c.off_hours, c.missing is null, c.has_quotes, c.max_days,
                     c.moneyness)
    ) captures`;
}

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql
    .raw(`
    create table chain_captures (
      id integer generated always as identity primary key,
      series_id integer not null references series,
      run_id uuid not null references runs,
      round smallint not null,
      fetch_id integer not null references fetches,
      ticker text not null,
      session date not null,
      captured_at timestamptz not null,
      feed text not null check (feed in ('opra', 'delayed', 'indicative')),
      off_hours boolean not null,
      has_quotes boolean not null,
      missing text,
      lacks text,
      underlying_price double precision,
      underlying_time timestamptz,
      max_days integer,
      moneyness double precision,
      contracts integer not null,
      expiries integer not null,
      unique nulls not distinct (run_id, round, series_id, ticker, max_days, moneyness)
    );
    create index on chain_captures (series_id, session);
    create index on chain_captures (session);
    comment on table chain_captures is 'One reading of one underlying''s chain. None is ever replaced.';
    comment on column chain_captures.session is 'The session that was open, or else the last one that had been.';
    comment on column chain_captures.captured_at is 'When its last page arrived.';
    comment on column chain_captures.off_hours is 'Whether any of it was read outside the session''s regular hours.';
    comment on column chain_captures.missing is 'Which contracts within the limits it lacks. Null if it is whole.';
    comment on column chain_captures.lacks is 'What the contracts of an open market lack: recent quotes, or open interest.';
    comment on column chain_captures.round is 'How many times its run had waited out an outage.';

    create table chain_blocks (
      capture_id integer not null references chain_captures,
      expiration date not null,
      part smallint not null,
      contracts smallint not null,
      root text collate "C" not null,
      bases bigint[] not null,
      divisors real[] not null,
      offsets smallint[] not null,
      records bit varying not null,
      primary key (capture_id, expiration, root, part)
    );
    -- Compressed or out of line, a block would be unpacked again for every value that SQL reads of it.
    alter table chain_blocks
      alter bases set storage plain, alter divisors set storage plain, alter offsets set storage plain,
      alter records set storage plain;
    comment on table chain_blocks is 'Some contracts of one root and expiry. docs/option-chains.md describes the format.';

    create view option_captures as ${rankedCaptures('chain_captures')};
    comment on view option_captures is 'Every capture of an option chain. That with a preference of 1 is the chain of its day.';

    ${chainsView('option_chains', 'c.preference = 1')}
    comment on view option_chains is 'The chain of each underlying and session, a row a contract. Null is unknown.';
    ${chainsView('all_option_chains', 'true')}
    comment on view all_option_chains is 'As option_chains, with every capture of a session.';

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
        or exists (
          select from series s
          where s.instrument_id = i.id and (s.first_bar is not null or s.dataset = 'chains' and s.carried)));
  `)
    .execute(db);
}
