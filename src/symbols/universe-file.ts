import { count, someOf } from '../base/words.js';
import { readDate } from '../formats/dates.js';
import type { Row } from '../formats/delimited.js';
import { FileError, quoted } from '../formats/file-error.js';
import { withFile } from '../formats/source.js';
import { readTable } from '../formats/table.js';
import type { IsoDate } from '../market/dates.js';
import { ALL_TIME } from '../market/ranges.js';
import type { Member } from './universe.js';
import { Columns, isHeader } from './universe-columns.js';
import type { Change } from './universe-merge.js';
import { ListRows } from './universe-rows.js';
import { plainList } from './universe-tickers.js';

const MAX_MEGABYTES = 20;
/** The last line of Nasdaq's directories: month, day, year and time, run together. */
const CREATION_TIME = /^File Creation Time: *(\d\d)(\d\d)(\d{4})/i;

type Contents =
  | { readonly kind: 'snapshot'; readonly members: readonly Member[]; readonly date?: IsoDate }
  | { readonly kind: 'intervals'; readonly members: readonly Member[] }
  | { readonly kind: 'changes'; readonly changes: readonly Change[] };

/** What a file holds, and sentences on how it was read. */
export type UniverseFile = Contents & { readonly notes: readonly string[] };

function creationDate(skipped: readonly Row[]): IsoDate | undefined {
  for (const { cells, line } of skipped) {
    const [, month, day, year] = CREATION_TIME.exec(cells.find(Boolean) ?? '') ?? [];
    if (year) return readDate(`${month}/${day}/${year}`, 'month-first', line);
  }
  return undefined;
}

function requireAny<Item>(items: Item[]): Item[] {
  if (items.length > 0) return items;
  throw new FileError('It lists no tickers. Give one a line, or a column named "ticker" or "symbol".');
}

function readHeaded(header: Row, all: readonly Row[], skipped: readonly Row[]): UniverseFile {
  const columns = new Columns(header);
  const real = requireAny(all.filter((row) => !/^y/i.test(columns.cell(row, 'test'))));
  const rows = new ListRows(real, columns);
  const notes: string[] = [];
  if (rows.order) notes.push(`Dates are ${rows.order}.`);
  if (real.length < all.length) notes.push(`Dropped ${count(all.length - real.length, 'test issue')}.`);
  if (columns.ignored.length > 0) notes.push(`Ignored ${someOf(columns.ignored.map(quoted), 10)}.`);
  if (rows.areChanges) return { kind: 'changes', changes: requireAny(rows.changes()), notes };

  const members = rows.members();
  if (columns.has('start')) notes.push(`${columns.nameOf('start')} is a member's first day.`);
  // A list in which nobody ever left is no history, whatever its columns.
  if (members.every(({ to }) => to === ALL_TIME.to)) {
    return { kind: 'snapshot', members, date: rows.commonDate() ?? creationDate(skipped), notes };
  }
  notes.push(
    columns.has('lastDay')
      ? `${columns.nameOf('lastDay')} is a member's last day.`
      : `${columns.nameOf('removal')} is the day of removal, so a member's last day is the one before.`,
  );
  return { kind: 'intervals', members, notes };
}

function readPlain(rows: readonly Row[], skipped: Row[]): UniverseFile {
  const { tickers, titles } = plainList(rows);
  skipped.unshift(...titles);
  return {
    kind: 'snapshot',
    members: requireAny(tickers).map((ticker) => ({ ticker, ...ALL_TIME })),
    notes: [],
  };
}

function describeSkipped(rows: readonly Row[]): string[] {
  const lines = rows.map(({ line, cells }) => `line ${line} (${quoted(cells.filter(Boolean).join(' '))})`);
  return lines.length > 0 ? [`Skipped ${someOf(lines)}.`] : [];
}

/** Reads a whole list, and tells its kind by its columns. Any row that it cannot read fails it. */
export function readUniverseFile(path: string): Promise<UniverseFile> {
  return withFile(path, MAX_MEGABYTES, async (bytes) => {
    const table = await readTable(bytes, isHeader);
    const rows: Row[] = [];
    for await (const row of table.rows) rows.push(row);
    const skipped = [...table.skipped];
    const file = table.header ? readHeaded(table.header, rows, skipped) : readPlain(rows, skipped);
    const isSplit = rows.some(({ cells }) => cells.length > 1);
    const format = `The text is ${table.encoding}${isSplit ? `, ${table.separator}-separated` : ''}.`;
    return { ...file, notes: [format, ...file.notes, ...describeSkipped(skipped)] };
  });
}
