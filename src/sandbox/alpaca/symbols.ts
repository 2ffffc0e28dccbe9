import { digest, Refusal } from '../api.js';
import type { Security } from '../market/security.js';
import { listParam } from '../params.js';

const MAX_URL_LENGTH = 8192;

/** `BACpL` is `BAC.PRL`. */
export function toSymbol(ticker: string): string {
  return ticker.replace('p', '.PR');
}

export function toTicker(symbol: string): string {
  return symbol.replace('.PR', 'p');
}

/** The `symbols` of a request, sorted. One malformed symbol fails them all. */
export function symbolsOf(url: URL): string[] | undefined {
  if (url.pathname.length + url.search.length > MAX_URL_LENGTH)
    throw new Refusal(414, 'Request-URI Too Large');
  const symbols = listParam(url.searchParams, 'symbols');
  const invalid = symbols?.find((symbol) => !/^[A-Z]+(\.[A-Z]+)*$/.test(symbol));
  if (invalid !== undefined) throw new Refusal(400, `invalid symbol: ${invalid}`);
  return symbols?.sort();
}

export function requiredSymbols(url: URL): string[] {
  const symbols = symbolsOf(url);
  if (!symbols) throw new Refusal(400, 'Invalid format for parameter symbols: query parameter is required');
  return symbols;
}

export function uuid(...parts: unknown[]): string {
  return digest(...parts).replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5');
}

export function cusip(security: Security): string {
  return digest('cusip', security.id).slice(0, 9).toUpperCase();
}
