import { once } from 'node:events';
import { Option } from 'commander';
import { type Cell, csvLine } from '../base/csv.js';

export type { Cell };
export type Format = 'table' | 'csv' | 'json';
export type Row = Readonly<Record<string, Cell>>;

/** A row that is declared as an interface, which TypeScript does not take for a `Row`. */
type RowLike<Item> = { readonly [Key in keyof Item]: Cell };

export function formatOption(...formats: Format[]): Option {
  const choices = formats.length > 0 ? formats : ['table', 'csv', 'json'];
  return new Option('--format <format>', 'how to print the result').choices(choices).default('table');
}

/** Results go to stdout. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

export function printJson(value: unknown): Promise<void> {
  return print(`${JSON.stringify(value, null, 2)}\n`);
}

let hintedCommand = 'barkeep';

/** From now on, a command that a message suggests stays in the sandbox. */
export function hintAtSandbox(): void {
  hintedCommand = 'barkeep --sandbox';
}

/** Everything else goes to stderr. */
export function tell(message: string): void {
  const text = message.replaceAll(': barkeep ', `: ${hintedCommand} `).split('\n').map(printable).join('\n');
  process.stderr.write(`${process.stderr.isTTY ? '\r\x1b[K' : ''}${text}\n`);
}

export function warn(warnings: readonly string[]): void {
  for (const warning of warnings) tell(`Warning: ${warning}`);
}

/** Providers' text must not be able to drive the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, ' ');
}

/** Each text on a line of its own, and fit to print. */
export function lines(texts: readonly string[]): string {
  return texts.map((text) => `${printable(text)}\n`).join('');
}

/** Those that are not empty, with a blank line between them. Each must end its own last line. */
export function paragraphs(...parts: string[]): string {
  return parts.filter(Boolean).join('\n');
}

/** Every number of a column gets the same decimals: enough for the finest, to four places or six digits. */
function numberFormat(values: readonly number[]): Intl.NumberFormat {
  const decimals = values.reduce((most, value) => {
    const limit = Math.min(
      Math.max(value >= 1e5 ? 2 : 4, 5 - Math.floor(Math.log10(Math.abs(value) || 1))),
      12,
    );
    return Math.max(most, value.toFixed(limit).replace(/0+$/, '').split('.')[1]?.length ?? 0);
  }, 0);
  return new Intl.NumberFormat('en-US', { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

/** `amounts` matches the columns of text that line up on the right, as numbers do. */
export function table<Item extends RowLike<Item>>(
  rows: readonly Item[],
  columns = Object.keys(rows[0] ?? {}),
  amounts?: RegExp,
): string {
  if (rows.length === 0) return '';
  const padded = columns.map((column) => {
    const cells = rows.map((row): Cell => row[column as keyof Item]);
    const numbers = cells.filter((cell) => typeof cell === 'number');
    const format = numberFormat(numbers);
    const show = (cell: Cell): string =>
      typeof cell === 'number' && column !== 'id' ? format.format(cell) : printable(String(cell ?? ''));
    const texts = [column, ...cells.map(show)];
    const width = texts.reduce((widest, text) => Math.max(widest, text.length), 0);
    return texts.map((text) =>
      numbers.length > 0 || amounts?.test(column) ? text.padStart(width) : text.padEnd(width),
    );
  });
  const line = (index: number): string =>
    `${padded
      .map((texts) => texts[index])
      .join('  ')
      .trimEnd()}\n`;
  return Array.from({ length: rows.length + 1 }, (_, index) => line(index)).join('');
}

/** Prints rows that come in chunks. CSV and JSON never hold more than one; a table is drawn for each. */
export async function printRows<Item extends RowLike<Item>>(
  format: Format,
  columns: string[],
  chunks: AsyncIterable<readonly Item[]> | Iterable<readonly Item[]>,
): Promise<void> {
  let printed = 0;
  const opening = { table: '', csv: csvLine(columns), json: '[' }[format];
  for await (const rows of chunks) {
    if (rows.length === 0) continue;
    const lead = printed === 0 ? opening : { table: '\n', csv: '', json: ',' }[format];
    if (format === 'table') await print(lead + table(rows, columns));
    if (format === 'csv')
      await print(lead + rows.map((row) => csvLine(columns.map((name) => row[name as keyof Item]))).join(''));
    if (format === 'json')
      await print(lead + rows.map((row) => `\n  ${JSON.stringify(row, columns)}`).join(','));
    printed += rows.length;
  }
  if (printed === 0) await print(opening);
  if (format === 'json') await print(printed > 0 ? '\n]\n' : ']\n');
}
