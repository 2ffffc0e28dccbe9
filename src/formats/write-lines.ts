import { csvLine } from '../base/csv.js';
import { present } from '../base/errors.js';
import type { Batch, ColumnType, ColumnValues, TableColumn } from './columns.js';

const DAY_MS = 86_400_000;

/** How a format of text spells a row. */
export interface LineFormat {
  /** What stands before a cell. */
  before(name: string, position: number): string;
  text(text: string): string;
  number(value: number): string;
  readonly end: string;
}

export const CSV_LINES: LineFormat = {
  before: (_, position) => (position === 0 ? '' : ','),
  text: (text) => csvLine([text]).slice(0, -1),
  number: (value) => (Number.isNaN(value) ? '' : `${value}`),
  end: '\n',
};

export const JSON_LINES: LineFormat = {
  before: (name, position) => `${position === 0 ? '{' : ','}${JSON.stringify(name)}:`,
  text: (text) => JSON.stringify(text),
  number: (value) => (Number.isFinite(value) ? `${value}` : 'null'),
  end: '}\n',
};

/** Gives a function that spells batches as lines. */
export function lineWriter(format: LineFormat, columns: readonly TableColumn[]): (batch: Batch) => string {
  const prefixes = columns.map(({ name }, position) => format.before(name, position));
  // Date is slow, and the same days and times of day come again and again.
  const date = remembered((day) => new Date(day * DAY_MS).toISOString().slice(0, 10));
  const clock = remembered((ms) => new Date(ms).toISOString().slice(10));
  const quote = format.text('').slice(0, 1);

  function cellsOf(type: ColumnType, values: ColumnValues): (row: number) => string {
    if (typeof values !== 'object') {
      const cell = typeof values === 'string' ? format.text(values) : `${values}`;
      return () => cell;
    }
    if ('codes' in values) {
      const label = remembered((code) => format.text(present(values.labels[code])));
      return (row) => label(values.codes[row] ?? 0);
    }
    if (type === 'number') return (row) => format.number(values[row] ?? Number.NaN);
    if (type === 'date') return (row) => quote + date(values[row] ?? 0) + quote;
    return (row) => {
      const time = values[row] ?? 0;
      const day = Math.floor(time / DAY_MS);
      return quote + date(day) + clock(time - day * DAY_MS) + quote;
    };
  }

  return ({ length, values }) => {
    const cells = columns.map(({ type }, position) => cellsOf(type, present(values[position])));
    let text = '';
    for (let row = 0; row < length; row++) {
      for (let position = 0; position < cells.length; position++)
        text += `${prefixes[position]}${cells[position]?.(row)}`;
      text += format.end;
    }
    return text;
  };
}

function remembered(spell: (value: number) => string): (value: number) => string {
  const known = new Map<number, string>();
  return (value) => {
    let text = known.get(value);
    if (text === undefined) {
      text = spell(value);
      known.set(value, text);
    }
    return text;
  };
}
