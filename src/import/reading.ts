import { join } from 'node:path';
import { FileError } from '../formats/file-error.js';
import type { Calendars } from '../market/calendar.js';
import { timeframeOf } from './bar-size.js';
import { type BasisGuess, basisOf } from './basis.js';
import { Clock } from './clock.js';
import { type Dialect, dialectOf } from './dialect.js';
import { FileScan } from './file-scan.js';
import { openSheet } from './open-sheet.js';
import { type ImportOptions, isZone } from './options.js';
import { LineReader } from './read-lines.js';
import { RowReader, type Unreadable } from './read-rows.js';
import type { Sheet } from './sheet.js';
import { Spool } from './spool.js';
import { type Symbols, symbolsOf } from './symbols.js';
import type { LocalFile, Workspace } from './unpack.js';
import { fieldsOf } from './value-columns.js';

/** A file that has been read to its end and understood. */
export interface Reading extends BasisGuess {
  readonly file: LocalFile;
  readonly sheet: Sheet;
  readonly dialect: Dialect;
  readonly spool: Spool;
  readonly unreadable: readonly Unreadable[];
  readonly symbols: Symbols;
  readonly clock: Clock;
  readonly scan: FileScan;
  /** Whether it has dividends or splits, and whether they are fit to store. */
  readonly hasActions: boolean;
  readonly keepsActions: boolean;
}

export interface Setting extends Workspace {
  readonly options: ImportOptions;
  readonly calendars: Calendars;
}

/** Not an abbreviation such as EST, which Intl takes to have no summer time. */
function statedZone({ facts }: Sheet, { layout }: Dialect): string | undefined {
  if (facts.zone && /\/|^(UTC|GMT)$/.test(facts.zone) && isZone(facts.zone)) return facts.zone;
  return layout.when.some((at) => /utc|gmt/i.test(layout.names[at] ?? '')) ? 'UTC' : undefined;
}

export async function spoolRows(
  sheet: Sheet,
  dialect: Dialect,
  spool: Spool,
  { options, limits, signal }: Omit<Setting, 'calendars' | 'folder'>,
): Promise<Unreadable[]> {
  const divisor = options.divideBy ?? 1;
  const reader = new RowReader(dialect, spool, divisor, limits);
  const [group, ...others] = dialect.layout.groups;
  const lines =
    group && others.length === 0 ? new LineReader(dialect, group, reader, spool, divisor) : undefined;
  let rows = -dialect.layout.extraRows;
  for await (const row of sheet.rows) {
    signal.throwIfAborted();
    if (rows++ >= 0) reader.read(row);
    if (rows === 1 && lines) sheet.offerLines?.(lines);
  }
  rows += lines?.taken ?? 0;
  const [first] = reader.unreadable;
  if (first && reader.unreadable.length * 2 > rows * dialect.layout.groups.length)
    throw new FileError(
      `Most rows cannot be read: here ${first.reason}. Mend them, or name the columns with --columns.`,
      first.line,
    );
  if (spool.tickers.length === 0) throw new FileError('It has no bars. Check that it is the right file.');
  return reader.unreadable;
}

/**
 * Reads all of a file into a spool, stores nothing, and lends the result to `use`. Whatever is in doubt is a
 * `FileError`.
 */
export async function withReading<Result>(
  file: LocalFile,
  setting: Setting,
  use: (reading: Reading) => Promise<Result>,
): Promise<Result> {
  const dialect = await dialectOf(await openSheet(file.path, setting), setting.options, setting.signal);
  const spool = new Spool(join(setting.folder, 'spool'), fieldsOf(dialect.layout));
  try {
    return await use(await readFile(file, dialect, spool, setting));
  } finally {
    spool.close();
  }
}

async function readFile(file: LocalFile, dialect: Dialect, spool: Spool, setting: Setting): Promise<Reading> {
  const { options, calendars } = setting;
  const sheet = await openSheet(file.path, setting);
  const unreadable = await spoolRows(sheet, dialect, spool, setting);
  const timeframe = await timeframeOf(spool, options.timeframe);
  const symbols = symbolsOf(spool.tickers, sheet.facts, file, options.symbol);
  const clock = new Clock(timeframe, options.timezone ?? statedZone(sheet, dialect), options.stamps);
  const scan = await new FileScan(clock, calendars).take(spool, symbols.byKey);
  const { evidence } = scan;
  const [group] = dialect.layout.groups;
  const guess = basisOf(
    { prices: group?.prices ?? 'plain', evidence, isAdjusted: sheet.facts.isAdjusted },
    options.basis,
  );
  const hasActions = (group?.at.dividend ?? group?.at.split) !== undefined;
  // A column with a value on most days is a running total or a yield, not a list of events.
  const areEvents = evidence.actions <= Math.max(3, evidence.days / 4);
  const keepsActions = hasActions && areEvents && guess.basis === 'raw' && timeframe === '1d';
  return {
    ...guess,
    file,
    sheet,
    dialect,
    spool,
    unreadable,
    symbols,
    clock,
    scan,
    hasActions,
    keepsActions,
  };
}
