import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import type { Db } from '../database.js';
import type { Schema } from '../schema.js';

export interface ProviderState {
  readonly name: string;
  readonly isActive: boolean;
  readonly requestsPerMinute: number;
  readonly outcome: Schema['provider_status']['outcome'] | null;
  readonly error: string | null;
  readonly breakerOpenUntil: Date | null;
  readonly contactedAt: Date | null;
}

/** The providers that a worker was last configured with. */
export function providerStates(db: Db): Promise<ProviderState[]> {
  return db
    .selectFrom('provider_config as config')
    .innerJoin('sources', 'sources.name', 'config.provider_name')
    .leftJoin('provider_status as status', 'status.provider_name', 'config.provider_name')
    .select([
      'sources.name',
      'is_active as isActive',
      'rate_limit_per_minute as requestsPerMinute',
      'outcome',
      'error',
      'breaker_open_until as breakerOpenUntil',
      'contacted_at as contactedAt',
    ])
    .where('configured_rate', 'is not', null)
    .orderBy('sources.rank')
    .execute();
}

/** Records a worker's providers. A rate edited in SQL stands until the environment's own rate changes. */
export async function registerProviders(
  db: Db,
  providers: readonly { name: string; requestsPerMinute: number; keyHash: string | null }[],
): Promise<void> {
  for (const { name, requestsPerMinute, keyHash } of providers) {
    await sql`
      insert into provider_config as old (provider_name, api_key_hash, rate_limit_per_minute, configured_rate)
      select ${name}, ${keyHash}, ${requestsPerMinute}, ${requestsPerMinute}
      where not exists (
        select from provider_config
        where provider_name = ${name} and configured_rate = ${requestsPerMinute}
          and api_key_hash is not distinct from ${keyHash})
      on conflict (provider_name) do update set
        api_key_hash = excluded.api_key_hash,
        configured_rate = excluded.configured_rate,
        rate_limit_per_minute = case when old.configured_rate = excluded.configured_rate
          then old.rate_limit_per_minute else excluded.configured_rate end`.execute(db);
  }
  await sql`
    update provider_config set configured_rate = null
    where configured_rate is not null and provider_name <> all(${providers.map(({ name }) => name)})`.execute(
    db,
  );
}

export async function recordContact(db: Db, status: Schema['provider_status']): Promise<void> {
  await db
    .insertInto('provider_status')
    .values(status)
    .onConflict((conflict) =>
      conflict
        .column('provider_name')
        .doUpdateSet(status)
        .where('provider_status.contacted_at', '<=', status.contacted_at),
    )
    .execute();
}

/** Counts a request against a quota. If there is no room, it gives the milliseconds until there is. */
export async function spendRequest(
  db: Db,
  provider: string,
  limit: number,
  spanMs: number,
): Promise<number | null> {
  const { rows } = await sql<{ waitMs: number | null }>`
    select 1000 * date_part('epoch', spend_request(${provider}, ${limit}, ${spanMs} * interval '1 ms')) as "waitMs"
  `.execute(db);
  return present(rows[0]).waitMs;
}
