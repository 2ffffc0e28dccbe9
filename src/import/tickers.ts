import { canonicalTicker } from '../market/ticker.js';

const TICKER = /^\^?(?=[\d.]*[A-Z])[A-Z0-9]{1,6}([._-][A-Z]{1,3}|-USD[TC]|p[A-Z]?)?(=[XF])?$/;
const WHOLE_NAME = /^\^?[A-Z0-9]{1,6}(\.[A-Z]{1,3}|-[A-Z]|-(USD[TC]?|EUR|BTC))?(=[XF])?$/;
const STOOQ_NAME = /(?:^|[^a-z])([a-z]{1,5})[._]us(?:_[dwm])?$/i;
/** MetaTrader puts the minutes of a bar after the pair. */
const PAIR_AND_SIZE = /^([A-Z]{6})(1|5|15|30|60|240|1440|10080|43200)$/;
const WORD = /^\^?((?=\d*[A-Z])[A-Z0-9]{1,6}|\d{4,6})$/;
const DATE_OR_SIZE = /^((19|20)\d\d(0[1-9]|1[0-2])?|\d+(D|W|M|H|Y|MIN)|[DWMHQ]\d\d?)$/;
const COMMON_WORDS = new Set(
  `ADJ AMEX ARCA BAD BAR BARS BATS BOOK CHART CLEAN CLOSE COPY CSV DAILY DATA DAY DUMP EOD EXPORT FILE FINAL FIXED FULL
   FX GOOD HIST IN INDEX INPUT JSON LAST LIST LONG MIN MINUTE NASDAQ NEW NYSE OHLC OHLCV OLD ONE OUT OUTPUT PART PRICE
   PRICES QUERY QUOTE QUOTES RAW ROWS SAMPLE SHEET STOCK STOCKS TABLE TEMP TEST TMP TRAIN TWO US USD UTC WIDE YAHOO`.split(
    /\s+/,
  ),
);

/** Stricter than what a user may type, so that a word is not taken for one. */
export function looksLikeTicker(text: string): boolean {
  return TICKER.test(text);
}

/** Barkeep's spelling of a ticker in a file: `'000938`, `NASDAQ:AAPL`, `META.US`, `BRK_A`. */
export function tickerOf(cell: string): string | undefined {
  const bare = cell
    .replace(/^'|^[A-Z_]+:/, '')
    .replace(/\.US$/i, '')
    .replace(/[_ ](?=[A-Z]$)/i, '.');
  return canonicalTicker(bare) ?? canonicalTicker(bare.replace(/^(\w{3,})\/(\w{3,})$/, '$1-$2'));
}

/** The symbol in a file's name, if there is just one thing in it that could be. */
export function tickerInName(name: string): string | undefined {
  const stem = name
    .replace(/(\.(csv|tsv|psv|txt|dat|jsonl?|ndjson|parquet|pq))+$/i, '')
    .replace(/ ?\(\d+\)$/, '');
  const isSymbol = (word: string): boolean => !COMMON_WORDS.has(word) && !DATE_OR_SIZE.test(word);
  const stooq = STOOQ_NAME.exec(stem)?.[1];
  if (stooq && isSymbol(stooq.toUpperCase())) return tickerOf(stooq.toUpperCase());
  const whole = /^[a-z]{2,5}$/.test(stem) ? stem.toUpperCase() : stem;
  if (WHOLE_NAME.test(whole))
    return isSymbol(whole) && !/^\d{1,3}$/.test(whole) ? tickerOf(whole) : undefined;
  const words = stem
    .split(/[-_\s,()]+/)
    .map((word) => word.replace(PAIR_AND_SIZE, '$1'))
    .filter((word) => (WORD.test(word) || looksLikeTicker(word)) && isSymbol(word));
  const [only, ...others] = new Set(words);
  return only && others.length === 0 && (only.length > 1 || stem.startsWith(only))
    ? tickerOf(only)
    : undefined;
}
