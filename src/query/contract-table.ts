// Option contracts as the columns of a table, which are those of the view `option_contracts`.

import { snakeCase } from '../base/words.js';
import { asIds, type Batch, type ColumnValues, type TableColumn } from '../formats/columns.js';
import { dayNumber } from '../market/dates.js';
import type { Db } from '../store/database.js';
import { CONTRACT_FIELDS, type ContractRow, openContracts } from './options/contracts.js';
import type { ContractQuery } from './options/option-query.js';
import { type Table, tableOf } from './table.js';

type Field = (typeof CONTRACT_FIELDS)[number];

const TYPES: Partial<Record<Field, Omit<TableColumn, 'name'>>> = {
  contract: { type: 'id' },
  expiration: { type: 'date' },
  strike: { type: 'number' },
  multiplier: { type: 'number' },
  deliverable: { type: 'text', isJson: true },
  underlyingGuessed: { type: 'boolean' },
};

const typeOf = (field: Field): Omit<TableColumn, 'name'> => TYPES[field] ?? { type: 'text' };

export const CONTRACT_TABLE: readonly TableColumn[] = CONTRACT_FIELDS.map((field) => ({
  name: snakeCase(field),
  ...typeOf(field),
}));

function columnOf(rows: readonly ContractRow[], field: Field): ColumnValues {
  const { type, isJson } = typeOf(field);
  const labels = new Map<string, number>();
  const codes = Float64Array.from(rows, ({ [field]: cell }) => {
    if (cell === null) return Number.NaN;
    if (type === 'number' || type === 'boolean') return Number(cell);
    const text = isJson ? JSON.stringify(cell) : String(cell);
    if (type === 'date') return dayNumber(text);
    if (!labels.has(text)) labels.set(text, labels.size);
    return labels.get(text) ?? 0;
  });
  const texts = { labels: [...labels.keys()], codes };
  return type === 'id' ? asIds(texts) : type === 'text' ? texts : codes;
}

export async function openContractTable(db: Db, query: ContractQuery): Promise<Table> {
  const listing = await openContracts(db, query);
  async function* batches(): AsyncGenerator<Batch> {
    for await (const rows of listing.read())
      yield { length: rows.length, values: CONTRACT_FIELDS.map((field) => columnOf(rows, field)) };
  }
  return tableOf(CONTRACT_TABLE, listing.warnings, batches());
}
