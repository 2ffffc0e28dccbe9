import { csvLine } from '../base/csv.js';
import { present } from '../base/errors.js';
import {
  type Batch,
  type ColumnValues,
  idText,
  isNanotimes,
  isTexts,
  numbersIn,
  sliceBatch,
  type TableColumn,
} from './columns.js';

const DAY_MS = 86_400_000;
const DAY_SECONDS = 86_400;

/** How a format of text spells a row. */
export interface LineFormat {
  /** What stands before a cell. */
  before(name: string, position: number): string;
  text(text: string): string;
  number(value: number): string;
  /** Of a text that is JSON, if not as any other. */
  json?(text: string): string;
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
  json: (text) => text,
  end: '}\n',
};

/** A long text that is put together from cells outlives the young heap, and then takes several times as long. */
const ROWS_A_TEXT = 500;

/** A batch in parts that are quick to spell. */
export function* shortBatches(batch: Batch): Generator<Batch> {
  for (let start = 0; start < batch.length; start += ROWS_A_TEXT)
    yield sliceBatch(batch, start, Math.min(batch.length, start + ROWS_A_TEXT));
}

/** Gives a function that spells batches as lines. */
export function lineWriter(format: LineFormat, columns: readonly TableColumn[]): (batch: Batch) => string {
  const prefixes = columns.map(({ name }, position) => format.before(name, position));
  // Date is slow, and the same days and times of day come again and again.
  const date = remembered((day) => new Date(day * DAY_MS).toISOString().slice(0, 10));
  const clock = remembered((second) => new Date(1000 * second).toISOString().slice(10, 20));
  const quote = format.text('').slice(0, 1);
  const empty = format.number(Number.NaN);

  /** Of so many units after a day's midnight, where a unit is the last decimal of a second. */
  function times(decimals: number, firstDay = 0): (units: number) => string {
    const perSecond = 10 ** decimals;
    return (units) => {
      const seconds = Math.floor(units / perSecond);
      const days = Math.floor(seconds / DAY_SECONDS);
      const fraction = `${units - seconds * perSecond}`.padStart(decimals, '0');
      return `${quote}${date(firstDay + days)}${clock(seconds - days * DAY_SECONDS)}${fraction}Z${quote}`;
    };
  }

  function spelling({ type, isJson }: TableColumn, values: ColumnValues): (value: number) => string {
    if (isNanotimes(values)) return times(9, values.day);
    if (isTexts(values) && type === 'id')
      return (code) => (code < 0 ? format.text(idText(values, code)) : `${quote}${code}${quote}`);
    const text = (isJson && format.json) || format.text;
    if (isTexts(values)) return remembered((code) => text(present(values.labels[code])));
    if (type === 'time') return times(3);
    if (type === 'date') return (day) => quote + date(day) + quote;
    return type === 'boolean' ? (flag) => `${flag === 1}` : format.number;
  }

  function cellsOf(column: TableColumn, values: ColumnValues): (row: number) => string {
    const spell = spelling(column, values);
    const cellOf = (value: number): string => (Number.isNaN(value) ? empty : spell(value));
    if (typeof values !== 'object') {
      const cell = typeof values === 'string' ? format.text(values) : cellOf(Number(values));
      return () => cell;
    }
    const numbers = numbersIn(values);
    if (column.type === 'number') return (row) => format.number(numbers[row] ?? Number.NaN);
    return (row) => cellOf(numbers[row] ?? Number.NaN);
  }

  return ({ length, values }) => {
    const cells = columns.map((column, position) => cellsOf(column, present(values[position])));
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
