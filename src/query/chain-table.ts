// Captured chains as the columns of a table, for files and streams.

import { present } from '../base/errors.js';
import { snakeCase } from '../base/words.js';
import {
  asIds,
  type Batch,
  type ColumnType,
  type ColumnValues,
  type TableColumn,
} from '../formats/columns.js';
import { dayNumber } from '../market/dates.js';
import { CHAIN_FEEDS, QUOTE_FIELDS, type QuoteField } from '../market/option-chain.js';
import { formatContract, OPTION_TYPES } from '../market/option-contract.js';
import { type ChainColumns, readChainColumns } from '../store/chains/blocks.js';
import type { Capture } from '../store/chains/captures.js';
import type { Db } from '../store/database.js';

export function typeOfField(field: QuoteField): ColumnType {
  return field.endsWith('Time') ? 'time' : field.endsWith('Date') ? 'date' : 'number';
}

/** Named as in the view `option_chains`. */
export const CHAIN_COLUMNS: readonly TableColumn[] = [
  { name: 'symbol', type: 'text' },
  { name: 'session', type: 'date' },
  { name: 'contract', type: 'id' },
  { name: 'expiration', type: 'date' },
  { name: 'strike', type: 'number' },
  { name: 'type', type: 'text', labels: OPTION_TYPES },
  ...QUOTE_FIELDS.map((field) => ({ name: snakeCase(field), type: typeOfField(field) })),
  { name: 'multiplier', type: 'number' },
  { name: 'underlying_price', type: 'number' },
  { name: 'captured_at', type: 'time' },
  { name: 'source', type: 'text' },
  { name: 'feed', type: 'text', labels: CHAIN_FEEDS },
  { name: 'off_hours', type: 'boolean' },
  { name: 'partial', type: 'boolean' },
];

/** The symbol of each row's contract. */
export function contractsOf({ roots, expirations, values }: ChainColumns): string[] {
  return roots.map((root, row) =>
    formatContract({
      root,
      expiration: present(expirations[row]),
      strike: present(values.strike[row]),
      type: values.isPut[row] ? 'put' : 'call',
    }),
  );
}

function batchOf(capture: Capture, chain: ChainColumns): Batch {
  const { roots, expirations, multipliers, values } = chain;
  const columns: ColumnValues[] = [
    capture.symbol,
    dayNumber(capture.session),
    asIds({ labels: contractsOf(chain), codes: Float64Array.from(roots.keys()) }),
    Float64Array.from(expirations, dayNumber),
    values.strike,
    { labels: OPTION_TYPES, codes: values.isPut },
    ...QUOTE_FIELDS.map((field) => values[field]),
    multipliers,
    capture.underlyingPrice ?? Number.NaN,
    capture.capturedAt.getTime(),
    capture.source,
    capture.feed,
    values.offHours,
    capture.missing !== null,
  ];
  return { length: roots.length, values: columns };
}

/** A batch of `CHAIN_COLUMNS` for each capture. */
export async function* chainBatches(db: Db, captures: readonly Capture[]): AsyncGenerator<Batch> {
  for (const capture of captures) yield batchOf(capture, await readChainColumns(db, capture.id));
}
