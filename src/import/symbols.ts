import { count, someOf } from '../base/words.js';
import { FileError } from '../formats/file-error.js';
import { canonicalTicker } from '../market/ticker.js';
import { UNNAMED } from './read-rows.js';
import type { Facts } from './sheet.js';
import { tickerInName, tickerOf } from './tickers.js';
import type { LocalFile } from './unpack.js';

export interface Symbols {
  /** From a ticker in the spool to the one that its bars are stored under. Others are left out. */
  readonly byKey: ReadonlyMap<string, string>;
  /** Whether the rows name them, and so may mean an earlier holder. */
  readonly inRows: boolean;
  readonly note: string;
}

function one(key: string, ticker: string, why: string): Symbols {
  return { byKey: new Map([[key, ticker]]), inRows: false, note: `${ticker}, ${why}` };
}

/** The symbols of a file: from `--symbol`, else from its content, else from its name. */
export function symbolsOf(
  keys: readonly string[],
  facts: Facts,
  file: LocalFile,
  symbol: string | undefined,
): Symbols {
  const [key = UNNAMED] = keys;
  const stated = key === UNNAMED ? [...facts.symbols].flatMap((each) => tickerOf(each) ?? []) : keys;
  if (key === UNNAMED && stated.length > 1)
    throw new FileError(`It names ${someOf(stated)}, but not in its rows. Give each row its symbol.`);
  const given = symbol && canonicalTicker(symbol);
  const [own] = stated;
  if (given && stated.includes(given)) {
    const others = stated.length > 1 ? `; the file's ${count(stated.length - 1, 'other')} left out` : '';
    return one(key === UNNAMED ? key : given, given, `as given${others}`);
  }
  if (given && own && (stated.length > 1 || !file.isAlone))
    throw new FileError(
      `It holds ${someOf(stated)}, not ${given}. Leave out --symbol, or import one symbol's file by itself to rename it.`,
    );
  if (given) return one(key, given, own ? `as given, although the file says ${own}` : 'as given');
  if (key !== UNNAMED)
    return {
      byKey: new Map(keys.map((each) => [each, each])),
      inRows: true,
      note: `${someOf(keys)}, from the file`,
    };
  if (own) return one(key, own, 'from the file');
  const named = tickerInName(file.name);
  if (named) return one(key, named, "from the file's name (--symbol overrides it)");
  throw new FileError('Neither the file nor its name shows which symbol this is. Give --symbol.');
}
