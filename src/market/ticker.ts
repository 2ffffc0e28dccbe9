import type { CalendarName } from './calendar.js';

// Barkeep spells US tickers as Polygon does (BRK.B, BACpL, SPAQ.WS) and all others as Yahoo does
// (OCDO.L, BTC-USD, EURUSD=X, ^GSPC).

const TICKER = /^[A-Za-z0-9^][A-Za-z0-9.\-=&/^]{0,23}$/;

/** Polygon's lower-case marks: p for preferred, r for rights, w for when issued. */
const MARKED = /^[A-Z]+(p[A-Z]?w?|rw?|w)(\.[A-Z.]+)?$/;

/** After a dot, F, L, T and V are Yahoo's Frankfurt, London, Tokyo and TSX Venture, not share classes. */
const US_SUFFIX = /^([A-EG-KM-SUW-Z]|WS(\.[A-Z])?|RT|WI|WD|CL|[A-Z]\.(CL|WI|WD))$/;
const US_EXCEPTIONS = new Set(['MKC.V']);

/** New York's calendar for a US listing; no particular one for anything else. */
export function calendarOf(ticker: string): CalendarName {
  if (MARKED.test(ticker) || US_EXCEPTIONS.has(ticker)) return 'XNYS';
  const [, root, suffix] = /^([A-Z][A-Z0-9]*)(?:\.(.+))?$/.exec(ticker) ?? [];
  return root && (suffix === undefined || US_SUFFIX.test(suffix)) ? 'XNYS' : 'ANY';
}

/** Barkeep's spelling of what a user typed, in any provider's. Undefined if it cannot be a ticker. */
export function canonicalTicker(typed: string): string | undefined {
  const text = typed.trim();
  if (!TICKER.test(text)) return undefined;
  if (MARKED.test(text)) return text;
  const upper = text.toUpperCase();
  const [, issuer, series] = /^([A-Z]+)(?:\.PR|-P|\^)([A-Z]?)$/.exec(upper) ?? [];
  if (issuer) return `${issuer}p${series}`;
  const dotted = upper.replace(/-WT$/, '.WS').replace(/-UN$/, '.U').replace(/[-/]/g, '.');
  if (calendarOf(dotted) === 'XNYS') return dotted;
  return upper.includes('/') ? undefined : upper;
}
