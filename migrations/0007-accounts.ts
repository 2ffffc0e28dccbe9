import { type Kysely, sql } from 'kysely';

export async function up(db: Kysely<unknown>): Promise<void> {
  await sql`
    create table broker_accounts (
      id integer generated always as identity primary key,
      environment text not null check (environment in ('paper', 'live', 'other')),
      broker_id text,
      key_hash text,
      first_seen timestamptz not null,
      state json,
      reconciliation jsonb,
      orders_through timestamptz,
      orders_checked_at timestamptz,
      swept_at timestamptz,
      unique (environment, broker_id),
      unique (environment, key_hash)
    );
    comment on column broker_accounts.broker_id is 'Null while only the stream has spoken for the key.';

    create table account_snapshots (
      id bigint generated always as identity primary key,
      account_id integer not null references broker_accounts on delete cascade,
      taken_at timestamptz not null,
      digest text not null,
      status text,
      restrictions text[] not null,
      currency text,
      equity numeric,
      last_equity numeric,
      cash numeric,
      buying_power numeric,
      long_market_value numeric,
      short_market_value numeric,
      initial_margin numeric,
      maintenance_margin numeric
    );
    create index on account_snapshots (account_id, id);

    create table snapshot_positions (
      snapshot_id bigint not null references account_snapshots on delete cascade,
      symbol text not null,
      asset_class text,
      qty numeric not null,
      avg_entry_price numeric,
      cost_basis numeric,
      current_price numeric,
      market_value numeric,
      unrealized_pl numeric
    );
    create index on snapshot_positions (snapshot_id);

    create table account_closes (
      account_id integer not null references broker_accounts on delete cascade,
      date date not null,
      equity numeric not null,
      next_high numeric not null,
      next_transfers numeric,
      primary key (account_id, date)
    );
    comment on column account_closes.next_high is
      'The highest equity seen until the next close, while the transfers since this one came to next_transfers.';

    create table broker_orders (
      account_id integer not null references broker_accounts on delete cascade,
      order_id text not null,
      parent_id text,
      client_order_id text,
      symbol text,
      asset_class text,
      side text,
      type text,
      order_class text,
      time_in_force text,
      status text not null,
      stage smallint not null,
      is_open boolean not null,
      qty numeric,
      notional numeric,
      filled_qty numeric,
      filled_avg_price numeric,
      limit_price numeric,
      stop_price numeric,
      trail_price numeric,
      trail_percent numeric,
      replaces text,
      replaced_by text,
      submitted_at timestamptz not null,
      updated_at timestamptz not null,
      filled_at timestamptz,
      primary key (account_id, order_id)
    );
    create index on broker_orders (account_id) where is_open;
    create index on broker_orders (account_id, updated_at);

    create table broker_order_statuses (
      account_id integer not null,
      order_id text not null,
      status text not null,
      filled_qty numeric,
      updated_at timestamptz not null,
      unique nulls not distinct (account_id, order_id, status, filled_qty),
      foreign key (account_id, order_id) references broker_orders on delete cascade
    );

    create table broker_fills (
      account_id integer not null references broker_accounts on delete cascade,
      activity_id text,
      execution_id text,
      order_id text not null,
      symbol text not null,
      side text not null,
      qty numeric not null,
      price numeric not null,
      cum_qty numeric,
      time timestamptz not null,
      unique (account_id, activity_id)
    );
    create index on broker_fills (account_id, order_id);
    create index on broker_fills (account_id, time);
    comment on column broker_fills.activity_id is 'Null until the broker lists a fill that the stream reported.';

    create table broker_activities (
      account_id integer not null references broker_accounts on delete cascade,
      activity_id text not null,
      type text not null,
      sub_type text,
      date date not null,
      net_amount numeric,
      symbol text,
      qty numeric,
      per_share_amount numeric,
      status text,
      description text,
      is_transfer boolean not null,
      moves_shares boolean not null,
      primary key (account_id, activity_id)
    );

    create table account_quarantine (
      account_id integer not null references broker_accounts on delete cascade,
      key text not null,
      reason text not null,
      content text,
      last_seen timestamptz not null default now(),
      primary key (account_id, key)
    );
    comment on table account_quarantine is 'Records that could not be read, and orders that the broker no longer knows.';

    create view accounts as
      select id as account_id, environment, broker_id as account, first_seen,
             (state ->> 'asOf')::timestamptz as checked_at, orders_checked_at,
             (state ->> 'equity')::numeric as equity, (state ->> 'dayResult')::numeric as day_result,
             (state ->> 'drawdown')::numeric as drawdown
      from broker_accounts;

    create view account_history as
      select a.environment, a.account, s.taken_at, s.status, s.restrictions, s.currency, s.equity, s.last_equity, s.cash,
             s.buying_power, s.long_market_value, s.short_market_value, s.initial_margin, s.maintenance_margin
      from account_snapshots s join accounts a using (account_id);

    create view position_history as
      select a.environment, a.account, s.taken_at, p.*
      from snapshot_positions p join account_snapshots s on s.id = p.snapshot_id join accounts a using (account_id);

    create view positions as
      select a.environment, a.account, a.checked_at, p.*
      from accounts a join snapshot_positions p
        on p.snapshot_id = (select max(id) from account_snapshots where account_id = a.account_id);

    create view orders as
      select a.environment, a.account, o.* from broker_orders o join accounts a using (account_id);
    create view order_history as
      select a.environment, a.account, s.* from broker_order_statuses s join accounts a using (account_id);
    create view fills as
      select a.environment, a.account, f.* from broker_fills f join accounts a using (account_id);
    create view account_activities as
      select a.environment, a.account, t.* from broker_activities t join accounts a using (account_id);
  `.execute(db);
}
