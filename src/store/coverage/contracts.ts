// The ledger of single contracts. It is apart from `series`, which a million of them would slow.

import { sql } from 'kysely';
import { groupBy } from '../../base/group.js';
import type { Dataset } from '../../market/dataset.js';
import type { DateRange } from '../../market/ranges.js';
import type { Db } from '../database.js';
import { toJson } from '../json.js';
import { formatMultirange } from '../multirange.js';
import type { Coverage } from './ledger.js';

export type ContractCoverage = Pick<Coverage, 'source' | 'fetched' | 'settled' | 'failed' | 'error'>;

/** By contract symbol. */
export type ContractLedger = Map<string, readonly ContractCoverage[]>;

/** Some contracts by name, or every one that has failed on some of the days. */
type Which = { readonly symbols: readonly string[] } | { readonly failedOn: DateRange };

export async function readContractLedger(
  db: Db,
  dataset: Dataset,
  sources: readonly string[],
  which: Which,
): Promise<ContractLedger> {
  const symbols =
    'symbols' in which
      ? sql`select unnest(${which.symbols}::text[]) collate "C"`
      : sql`select symbol from contract_coverage
            where dataset = ${dataset} and not isempty(failed) and failed && ${formatMultirange([which.failedOn])}::datemultirange`;
  const { rows } = await sql<ContractCoverage & { symbol: string }>`
    select symbol, o.name as source, fetched, settled, failed, error
    from contract_coverage c join sources o on o.id = c.source_id
    where dataset = ${dataset} and o.name = any(${sources}::text[]) and symbol in (${symbols})`.execute(db);
  return groupBy(rows, ({ symbol }) => symbol);
}

/** What one attempt adds for a contract. */
export interface ContractEntry extends Omit<ContractCoverage, 'source'> {
  readonly symbol: string;
}

export async function extendContractLedger(
  db: Db,
  { sourceId, dataset }: { sourceId: number; dataset: Dataset },
  entries: readonly ContractEntry[],
): Promise<void> {
  if (entries.length === 0) return;
  const rows = entries.map(({ fetched, settled, failed, ...rest }) => ({
    ...rest,
    fetched: formatMultirange(fetched),
    settled: formatMultirange(settled),
    failed: formatMultirange(failed),
  }));
  await sql`
    insert into contract_coverage as c (symbol, dataset, source_id, fetched, settled, failed, error)
    select symbol, ${dataset}, ${sourceId}, fetched, settled, failed, error
    from json_to_recordset(${toJson(rows)})
      as e (symbol text, fetched datemultirange, settled datemultirange, failed datemultirange, error text)
    order by symbol collate "C"
    on conflict (symbol, dataset, source_id) do update set
      fetched = c.fetched + excluded.fetched,
      settled = c.settled + excluded.settled,
      failed = c.failed - excluded.fetched + excluded.failed,
      error = coalesce(excluded.error, case when not isempty(c.failed - excluded.fetched) then c.error end)`.execute(
    db,
  );
}

/** As `reopen` does for `series`. Without `which`, of every contract. */
export async function reopenContracts(
  db: Db,
  what: {
    dataset: Dataset;
    sources: readonly string[];
    which?: { symbols: readonly string[]; roots: readonly string[] };
  },
  range: DateRange,
): Promise<void> {
  const { dataset, sources, which } = what;
  const days = sql`${formatMultirange([range])}::datemultirange`;
  const chosen = which
    ? sql`(symbol = any(${which.symbols}::text[]) or left(substr(symbol, 3), -15) = any(${which.roots}::text[]))`
    : sql`true`;
  await sql`
    update contract_coverage set settled = settled - ${days}
    where settled && ${days} and dataset = ${dataset} and ${chosen}
      and source_id in (select id from sources where name = any(${sources}::text[]))`.execute(db);
}
