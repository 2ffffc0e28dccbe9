import { present } from '../base/errors.js';
import { type DateOrder, orderOf, readDate } from '../formats/dates.js';
import type { Row } from '../formats/delimited.js';
import { FileError, quoted } from '../formats/file-error.js';
import { addDays, type IsoDate } from '../market/dates.js';
import { ALL_TIME } from '../market/ranges.js';
import type { Member } from './universe.js';
import type { Columns, Role } from './universe-columns.js';
import type { Change } from './universe-merge.js';
import { isMissing, tickerIn, tickersIn } from './universe-tickers.js';

const DATE_ROLES: readonly Role[] = ['start', 'removal', 'lastDay', 'date'];
const JOINS = /^(add(ed|ition)?|in|joined|\+)$/i;
const LEAVES = /^(remov(ed?|al)|delet(ed?|ion)|drop(ped)?|out|left|-)$/i;
const STILL_IN = /^(present|current|9999-12-31)$/i;

/** The rows under a header, read as members or as changes. */
export class ListRows {
  readonly order: DateOrder | undefined;
  readonly #rows: readonly Row[];
  readonly #columns: Columns;

  constructor(rows: readonly Row[], columns: Columns) {
    this.#rows = rows;
    this.#columns = columns;
    const dated = DATE_ROLES.filter((role) => columns.has(role));
    this.order = orderOf(rows.flatMap((row) => dated.map((role) => columns.cell(row, role))));
  }

  get areChanges(): boolean {
    const columns = this.#columns;
    // A table of quotes has a "Change" too.
    const hasActions = this.#rows.some((row) => {
      const action = columns.cell(row, 'action');
      return !isMissing(action) && (JOINS.test(action) || LEAVES.test(action));
    });
    return columns.has('added') || columns.has('removed') || hasActions;
  }

  members(): Member[] {
    return this.#rows.map((row) => {
      const ticker = tickerIn(row, this.#columns);
      const from = this.#date(row, 'start') ?? ALL_TIME.from;
      const removal = this.#date(row, 'removal');
      const to = this.#date(row, 'lastDay') ?? (removal ? addDays(removal, -1) : ALL_TIME.to);
      if (from <= to) return { ticker, from, to };
      throw new FileError(`${ticker} ends before its first day, ${from}. Correct the dates.`, row.line);
    });
  }

  changes(): Change[] {
    return this.#rows.flatMap((row) => {
      const date = this.#date(row, 'date');
      if (!date) throw new FileError('The change has no date. Give one in a column named "date".', row.line);
      const listed = (role: Role, joins: boolean): Change[] =>
        tickersIn(this.#columns.cell(row, role), row.line).map((ticker) => ({ ticker, date, joins }));
      return this.#columns.has('added') || this.#columns.has('removed')
        ? [...listed('added', true), ...listed('removed', false)]
        : [{ ticker: tickerIn(row, this.#columns), date, joins: this.#joins(row) }];
    });
  }

  /** The date that every row of a snapshot carries, if they carry one. */
  commonDate(): IsoDate | undefined {
    const date = this.#date(present(this.#rows[0]), 'date');
    const odd = this.#rows.find((row) => this.#date(row, 'date') !== date);
    if (!odd) return date;
    throw new FileError(
      `The dates under ${this.#columns.nameOf('date')} differ. If they are the days on which members joined, name the column "date added"; if these are several snapshots, load each from a file of its own.`,
      odd.line,
    );
  }

  #joins(row: Row): boolean {
    const action = this.#columns.cell(row, 'action');
    if (JOINS.test(action) || LEAVES.test(action)) return JOINS.test(action);
    throw new FileError(`${quoted(action)} is not a change. Write "add" or "remove".`, row.line);
  }

  #date(row: Row, role: Role): IsoDate | undefined {
    const cell = this.#columns.cell(row, role);
    return isMissing(cell) || STILL_IN.test(cell) ? undefined : readDate(cell, this.order, row.line);
  }
}
