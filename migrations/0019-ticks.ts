import { type Kysely, sql } from 'kysely';

/** `steps` add up along the block, and an `id`'s along its venue. A `lag` is counted back from the tick's time. */
type Coding = 'time' | 'lag' | 'steps' | 'sequence' | 'plain' | 'label' | 'id';

/** In the order of the block. */
const TRADES: Record<string, Coding> = {
  time_ns: 'time',
  price: 'steps',
  size: 'plain',
  venue: 'label',
  conditions: 'label',
  id: 'id',
  sequence: 'sequence',
  tape: 'label',
  venue_time_ns: 'lag',
  trf: 'label',
  trf_time_ns: 'lag',
  correction: 'label',
};

const QUOTES: Record<string, Coding> = {
  time_ns: 'time',
  bid: 'steps',
  bid_size: 'plain',
  bid_venue: 'label',
  ask: 'steps',
  ask_size: 'plain',
  ask_venue: 'label',
  conditions: 'label',
  indicators: 'label',
  sequence: 'sequence',
  tape: 'label',
  venue_time_ns: 'lag',
  trf_time_ns: 'lag',
};

function header(name: string, position: number): string {
  const bits = (at: number, length: number): string =>
    `substring(records from ${8 * (22 * position + at) + 1} for ${8 * length})::int8`;
  return `
    double_from_bits(${bits(0, 8)}) as ${name}_base, double_from_bits(${bits(8, 8)}) as ${name}_divisor,
    ${bits(16, 4)}::int as ${name}_start, ${bits(20, 1)}::int as ${name}_narrow, ${bits(21, 1)}::int as ${name}_wide`;
}

function value([name, coding]: [string, Coding]): string {
  const step = `tick_step(${name})`;
  const window = coding === 'id' ? 'partition by venue order by n' : 'order by n';
  const offset = ['lag', 'plain', 'label'].includes(coding)
    ? step
    : `sum(${step}) over (${window} rows unbounded preceding)`;
  return `case when ${name}_divisor = 0 then nullif(double_from_bits(${name}), 'NaN')
               when ${name} <> 0 then (${name}_base + ${offset}) / ${name}_divisor end as ${name}`;
}

const MIDNIGHT = `(b.session - date '1970-01-01') * 86400000000000`;

function column([name, coding]: [string, Coding]): string {
  const shown = {
    time: `${MIDNIGHT} + t.${name}::int8`,
    lag: `${MIDNIGHT} + t.time_ns::int8 - t.${name}::int8`,
    steps: `t.${name}`,
    plain: `t.${name}`,
    sequence: `t.${name}::int8`,
    label: `h.labels ->> t.${name}::int`,
    id: `case when t.${name} < 0 then h.labels ->> (-1 - t.${name})::int else t.${name}::int8::text end`,
  };
  return `${shown[coding]} as ${name}`;
}

/** Each `offset 0` has its subquery worked out once. Joining an empty string fetches a block from out of line. */
function ticksView(view: string, dataset: string, fields: Record<string, Coding>, derived: string): string {
  const names = Object.keys(fields);
  const numbers = names.map(
    (name) => `tick_number(h.records, b.count, ${name}_start, ${name}_narrow, ${name}_wide, n) as ${name}`,
  );
  return `
    create view ${view} as
      select i.symbol, s.instrument_id, b.session,
             (b.session + (t.time_ns::int8 / 1000) * interval '1 microsecond') at time zone 'UTC' as "timestamp",
             ${Object.entries(fields).map(column)}, ${derived}, o.name as source, b.is_live, b.fetch_id
      from series s
      join instruments i on i.id = s.instrument_id
      join sources o on o.id = s.source_id
      join tick_blocks b on b.series_id = s.id and b.replaced_by is null
      cross join lateral (
        select records, b.labels || '[]' as labels, ${names.map(header)}
        from (select b.records || B'' as records offset 0) whole offset 0) h
      cross join lateral (
        select ${Object.entries(fields).map(value)}
        from (select n, ${numbers} from generate_series(0, b.count - 1) n offset 0) numbers) t
      where s.dataset = '${dataset}' and s.id = (
        select other.id from series other join sources best on best.id = other.source_id, lateral (
          select is_live from tick_blocks
          where series_id = other.id and session = b.session and replaced_by is null limit 1) stored
        where other.instrument_id = s.instrument_id and other.dataset = s.dataset
        order by stored.is_live, best.rank, best.id limit 1);
    comment on view ${view} is 'Each session from the best source that has it. Filter on symbol and session.';`;
}

const CANCELED = `coalesce(h.labels ->> t.correction::int in ('7', '8', '10', '11', '12', 'canceled', 'incorrect'), false) as canceled`;
const SIZE_UNIT = `case when b.session < '2025-11-03' then 'lots' else 'shares' end as size_unit`;

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql
    .raw(`
    create table tick_blocks (
      id bigint generated always as identity primary key,
      first_time bigint not null,
      last_time bigint not null,
      series_id integer not null references series,
      session date not null,
      count integer not null,
      fetch_id integer not null references fetches,
      replaced_by integer references fetches,
      is_live boolean not null,
      digest uuid not null,
      labels jsonb not null,
      records bit varying not null
    );
    alter table tick_blocks alter records set storage external;
    create index on tick_blocks (series_id, session);
    comment on table tick_blocks is 'Trades or quotes of one series and session. docs/ticks.md describes the format.';
    comment on column tick_blocks.first_time is 'Nanoseconds since midnight UTC of the session''s date.';
    comment on column tick_blocks.replaced_by is 'The fetch that changed its ticks; null while it stands.';
    comment on column tick_blocks.is_live is 'Whether its session is a stream''s, and so may not be whole.';

    create function tick_number(records varbit, count int, start int, narrow int, wide int, n int) returns bigint
    language sql immutable parallel safe
    return case when narrow = wide then substring(records from 1 + start + n * wide for wide)
      else substring(
        records
        from 1 + start + count + n * narrow + (wide - narrow) * bit_count(substring(records from 1 + start for n))::int
        for case get_bit(records, start + n) when 1 then wide else narrow end) end::int8;
    comment on function tick_number is 'What one field of a block holds for its nth tick.';

    create function tick_step(number bigint) returns double precision language sql immutable parallel safe
    return case when number & 1 = 1 then number >> 1 else -(number >> 1) end;
    comment on function tick_step is 'Reads 1, 2, 3, 4, 5 as 0, -1, 1, -2, 2.';

    ${ticksView('trade_ticks', 'trades', TRADES, CANCELED)}
    ${ticksView('quote_ticks', 'quotes', QUOTES, SIZE_UNIT)}
  `)
    .execute(db);
}
