import { type Kysely, sql } from 'kysely';

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql`
    create table statement_versions (
      instrument_id integer not null references instruments,
      statement text not null check (statement in ('income', 'balance-sheet', 'cash-flow')),
      period text not null check (period in ('annual', 'quarterly')),
      period_end date not null,
      item text collate "C" not null,
      first_seen timestamptz not null,
      value double precision not null,
      currency text,
      primary key (instrument_id, statement, period, period_end, item, first_seen)
    );
    comment on table statement_versions is 'Each value that a figure has had. It stands until a later one is seen.';

    create table company_report_versions (
      instrument_id integer not null references instruments,
      section text not null,
      part text collate "C" not null,
      first_seen timestamptz not null,
      content jsonb not null,
      primary key (instrument_id, section, part, first_seen)
    );
    comment on table company_report_versions is 'Company data other than statements. The content is an array of rows.';

    create table fundamentals_checks (
      instrument_id integer primary key references instruments,
      checked_at timestamptz not null,
      error text
    );
    comment on table fundamentals_checks is 'The last time that company data was asked for, and what went wrong.';

    create function financial_statements_as_of(as_of timestamptz)
    returns table (
      symbol text, instrument_id integer, statement text, period text, period_end date, item text,
      value double precision, currency text, first_seen timestamptz
    ) language sql stable begin atomic
      select i.symbol, v.instrument_id, v.statement, v.period, v.period_end, v.item, v.value, v.currency, v.first_seen
      from statement_versions v join instruments i on i.id = v.instrument_id
      where v.first_seen <= as_of and not exists (
        select from statement_versions later
        where (later.instrument_id, later.statement, later.period, later.period_end, later.item)
            = (v.instrument_id, v.statement, v.period, v.period_end, v.item)
          and later.first_seen > v.first_seen and later.first_seen <= as_of);
    end;

    create function company_reports_as_of(as_of timestamptz)
    returns table (
      symbol text, instrument_id integer, section text, part text, ordinal bigint, fields jsonb, first_seen timestamptz
    ) language sql stable begin atomic
      select i.symbol, v.instrument_id, v.section, v.part, r.ordinal, r.fields, v.first_seen
      from company_report_versions v join instruments i on i.id = v.instrument_id,
           jsonb_array_elements(v.content) with ordinality as r (fields, ordinal)
      where v.first_seen <= as_of and not exists (
        select from company_report_versions later
        where (later.instrument_id, later.section, later.part) = (v.instrument_id, v.section, v.part)
          and later.first_seen > v.first_seen and later.first_seen <= as_of);
    end;

    create view financial_statements as select * from financial_statements_as_of('infinity');

    create view company_facts as
      select symbol, instrument_id, section, fields ->> 'item' as item,
             case jsonb_typeof(fields -> 'value') when 'number' then (fields ->> 'value')::float8 end as value,
             case when jsonb_typeof(fields -> 'value') <> 'number' then fields ->> 'value' end as text,
             fields ->> 'currency' as currency, first_seen
      from company_reports_as_of('infinity') where section in ('profile', 'statistics', 'esg');

    create view company_officers as
      select symbol, instrument_id, fields ->> 'name' as name, fields ->> 'title' as title,
             (fields ->> 'yearBorn')::float8 as year_born, (fields ->> 'fiscalYear')::float8 as fiscal_year,
             (fields ->> 'totalPay')::float8 as total_pay, first_seen
      from company_reports_as_of('infinity') where section = 'officers';

    create view institutional_holders as
      select symbol, instrument_id, fields ->> 'holder' as holder, (fields ->> 'reportDate')::date as report_date,
             (fields ->> 'shares')::float8 as shares, (fields ->> 'fractionHeld')::float8 as fraction_held,
             (fields ->> 'value')::float8 as value, fields ->> 'currency' as currency, first_seen
      from company_reports_as_of('infinity') where section = 'holders';

    create view analyst_recommendations as
      select symbol, instrument_id, fields ->> 'month' as month, (fields ->> 'strongBuy')::float8 as strong_buy,
             (fields ->> 'buy')::float8 as buy, (fields ->> 'hold')::float8 as hold,
             (fields ->> 'sell')::float8 as sell, (fields ->> 'strongSell')::float8 as strong_sell, first_seen
      from company_reports_as_of('infinity') where section = 'recommendations';

    create view analyst_ratings as
      select symbol, instrument_id, (fields ->> 'time')::timestamptz as time, fields ->> 'firm' as firm,
             fields ->> 'action' as action, fields ->> 'fromGrade' as from_grade,
             fields ->> 'toGrade' as to_grade, first_seen
      from company_reports_as_of('infinity') where section = 'ratings';
  `.execute(db);
}
