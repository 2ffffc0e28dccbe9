import { calendarOf, canonicalTicker } from '../../market/ticker.js';

/** In order. Yahoo keeps the dot for foreign exchanges. */
const US_SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/p([A-Z]?)$/, '-P$1'],
  [/\.WS(?:\.([A-Z]))?$/, '-WT$1'],
  [/\.U$/, '-UN'],
  [/^([A-Z]+)r$/, '$1-RT'],
  [/^([A-Z]+)w$/, '$1-WI'],
  [/\.(?!CL$)([A-Z]+)$/, '-$1'],
];

/** Undefined where Yahoo has no spelling, as for a called preferred. */
export function toYahoo(ticker: string): string | undefined {
  if (calendarOf(ticker) !== 'XNYS') return canonicalTicker(ticker) === ticker ? ticker : undefined;
  const [pattern = '', replacement = ''] = US_SPELLINGS.find(([each]) => each.test(ticker)) ?? [];
  const symbol = ticker.replace(pattern, replacement);
  return /^[A-Z0-9-]+$/.test(symbol) ? symbol : undefined;
}
