import type { ParsedElementInfo } from '@streamparser/json';
import { messageOf } from '../base/errors.js';
import { FileError } from '../formats/file-error.js';
import { MEGABYTE } from '../formats/source.js';
import { columnKey } from '../formats/table.js';
import type { Limits } from './limits.js';
import type { Facts } from './sheet.js';
import { looksLikeTicker } from './tickers.js';
import { isPrice, meaningOf, type Role } from './vocabulary.js';

type Fields = Record<string, unknown>;

export interface JsonRecord {
  /** By name, or by position. */
  readonly values: Fields | unknown[];
  /** What it is filed under in an object, which may be its date. */
  readonly key?: string;
  /** From the objects around it. */
  readonly ticker?: string;
}

const isNested = (value: unknown): value is Fields => typeof value === 'object' && value !== null;
/** About what a value takes in memory. */
const VALUE_BYTES = 16;

/** Picks the rows out of a document as it is parsed, and drops them from it. */
class RowFinder {
  readonly found: JsonRecord[] = [];
  readonly #roles = new Map<string, Role | undefined>();
  /** Where the last row was. Its siblings are rows too, however little they hold. */
  #list: unknown = Symbol('none');

  constructor(private readonly facts: Facts) {}

  /** Returns whether the value was a row. */
  visit({ value, key, parent, stack }: ParsedElementInfo): boolean {
    if (!isNested(value)) return false;
    const isRow = Array.isArray(value)
      ? (Array.isArray(parent) || /^column/i.test(String(key))) && value.length > 1 && !value.some(isNested)
      : parent === this.#list || this.#holdsPrice(value, false);
    if (!isRow) {
      if (!Array.isArray(value)) this.#readWhole(value);
      return false;
    }
    const around = [...stack.map((level) => level.value), parent];
    const ticker =
      around.map((each) => this.#tickerIn(each)).findLast(Boolean) ??
      [...stack.map((level) => level.key), key].findLast(
        (name): name is string => typeof name === 'string' && looksLikeTicker(name),
      );
    this.found.push({ values: value, key: typeof key === 'string' ? key : undefined, ticker });
    if (Array.isArray(parent) || !/^column/i.test(String(key))) this.#list = parent;
    if (Array.isArray(parent)) parent.pop();
    else if (parent) delete parent[String(key)];
    return true;
  }

  #roleOf(name: string): Role | undefined {
    if (!this.#roles.has(name)) this.#roles.set(name, meaningOf(name)?.role);
    return this.#roles.get(name);
  }

  #holdsPrice(fields: Fields, asColumn: boolean): boolean {
    return Object.keys(fields).some(
      (name) =>
        isNested(fields[name]) === asColumn &&
        isPrice(this.#roleOf(name)) &&
        name !== 'first' &&
        name !== 'last',
    );
  }

  #tickerIn(fields: unknown): string | undefined {
    if (!isNested(fields) || Array.isArray(fields)) return undefined;
    const name = Object.keys(fields).find((each) => /^(\d+\. )?(symbol|ticker)$/i.test(each));
    const ticker = name && fields[name];
    return typeof ticker === 'string' ? ticker : undefined;
  }

  /** An object that is no row may describe the rows, or hold them as columns. */
  #readWhole(fields: Fields): void {
    const ticker = this.#tickerIn(fields);
    if (ticker) this.facts.symbols.add(ticker);
    for (const [name, value] of Object.entries(fields)) {
      if (/^\d*timezone$/.test(columnKey(name)) && typeof value === 'string') this.facts.zone = value;
      if (name === 'adjusted' && typeof value === 'boolean') this.facts.isAdjusted = value;
    }
    if (!this.#holdsPrice(fields, true)) return;
    const columns = Object.entries(fields).filter((entry): entry is [string, Fields] => isNested(entry[1]));
    for (const key of new Set(columns.flatMap(([, column]) => Object.keys(column))))
      this.found.push({
        values: Object.fromEntries(columns.map(([name, column]) => [name, column[key]])),
        key,
        ticker,
      });
  }
}

/** Streams the rows of a JSON document, or of several in a row, wherever in it they are. */
export async function* jsonRecords(
  chunks: AsyncIterable<string>,
  facts: Facts,
  limits: Limits,
): AsyncIterable<JsonRecord> {
  const { JSONParser, TokenType } = await import('@streamparser/json');
  const parser = new JSONParser({ separator: '', stringBufferSize: 64 * 1024 });
  const finder = new RowFinder(facts);
  let [depth, sinceRow, held] = [0, 0, 0];
  parser.onToken = ({ token }) => {
    if (token === TokenType.LEFT_BRACE || token === TokenType.LEFT_BRACKET) depth++;
    if (token === TokenType.RIGHT_BRACE || token === TokenType.RIGHT_BRACKET) depth--;
    if (depth > limits.jsonDepth)
      throw new FileError(
        `The JSON is nested over the limit of ${limits.jsonDepth} deep. Check that it is the right file.`,
      );
  };
  parser.onValue = (element) => {
    held += VALUE_BYTES;
    const isRow = finder.visit(element);
    if (isRow) [sinceRow, held] = [0, held - VALUE_BYTES * (Object.keys(element.value ?? {}).length + 1)];
    if (element.stack.length === 0) held = 0;
  };
  const attempt = (step: () => void): void => {
    try {
      step();
    } catch (error) {
      if (error instanceof FileError) throw error;
      throw new FileError(
        `It is not valid JSON, or is cut short (${messageOf(error).slice(0, 100)}). Mend it, or get it again.`,
      );
    }
  };
  for await (const chunk of chunks) {
    sinceRow += chunk.length;
    attempt(() => parser.write(chunk));
    if (Math.max(sinceRow, held / 4) > limits.jsonMegabytes * MEGABYTE)
      throw new FileError(
        `It has over the limit of ${limits.jsonMegabytes} MB of JSON that is not rows. Save it with an object for each bar.`,
      );
    yield* finder.found.splice(0);
  }
  if (!parser.isEnded) attempt(() => parser.end());
  yield* finder.found;
}
