import type { Row } from '../formats/delimited.js';
import { FileError, quoted } from '../formats/file-error.js';
import { columnKey } from '../formats/table.js';

/** What a column of a list can hold, and the names that it goes by. */
const NAMES = {
  cqs: /^cqssymbol$/,
  ticker: /^(stock|trading)?(ticker|symbol|tickersymbol)s?$/,
  act: /^actsymbol$/,
  nasdaq: /^nasdaqsymbol$/,
  code: /^(code|stocks?|tic|sym|constituents?|members?)$/,
  start:
    /^(date(first)?added|added(on|date)|adddate|(start|from|entry|inclusion)(date)?|first(day|date)|validfrom|since|joined)$/,
  removal: /^(dateremoved|removed(on|date)|(end|exit)(date)?|(removal|exclusion)date|left)$/,
  lastDay: /^((to|thru|through|until)(date)?|last(day|date)|validto)$/,
  date: /^(date|effective(date)?|asof(date)?)$/,
  added: /^(adds?|added|additions?)(ticker|symbol)?s?$/,
  removed: /^(removes?|removed|removals?|deleted|deletions?)(ticker|symbol)?s?$/,
  action: /^(action|change|event)$/,
  test: /^testissue$/,
} as const;

export type Role = keyof typeof NAMES;

/** Best first: Nasdaq's directories spell each ticker in several ways, and CQS's is also Barkeep's. */
export const TICKER_ROLES = ['cqs', 'ticker', 'act', 'nasdaq', 'code'] as const satisfies Role[];

function roleOf(name: string): Role | undefined {
  return (Object.keys(NAMES) as Role[]).find((role) => NAMES[role].test(columnKey(name)));
}

export function isHeader(cells: readonly string[]): boolean {
  // These are tickers as well as names of columns.
  const roles = cells.filter((cell) => !/^(SYM|TIC|CODE)$/.test(cell)).map(roleOf);
  const has = (...any: readonly Role[]): boolean => any.some((role) => roles.includes(role));
  return has(...TICKER_ROLES) || (has('date') && has('added', 'removed'));
}

/** Reads a row's cells by what they hold. */
export class Columns {
  readonly #header: Row;
  readonly #positions = new Map<Role, number>();

  constructor(header: Row) {
    this.#header = header;
    const roles = header.cells.map(roleOf);
    // Beside a ticker, these two can only be dates.
    const dates: Partial<Record<Role, Role>> = TICKER_ROLES.some((role) => roles.includes(role))
      ? { added: 'start', removed: 'removal' }
      : {};
    for (const [position, named] of roles.entries()) {
      const role = named && (dates[named] ?? named);
      if (!role) continue;
      if (this.has(role)) {
        const both = `${this.nameOf(role)} and ${quoted(header.cells[position] ?? '')}`;
        throw new FileError(`The columns ${both} seem to hold the same thing. Rename one.`, header.line);
      }
      this.#positions.set(role, position);
    }
  }

  has(role: Role): boolean {
    return this.#positions.has(role);
  }

  cell({ cells }: Row, role: Role): string {
    return cells[this.#positions.get(role) ?? -1] ?? '';
  }

  nameOf(role: Role): string {
    return quoted(this.cell(this.#header, role));
  }

  /** The names of those that mean nothing to a universe. */
  get ignored(): string[] {
    return this.#header.cells.filter((name) => name && !roleOf(name));
  }
}
