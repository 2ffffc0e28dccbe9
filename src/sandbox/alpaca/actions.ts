import type { IsoDate } from '../../market/dates.js';
import { type DateRange, includes } from '../../market/ranges.js';
import { Refusal, type Request } from '../api.js';
import { announcedDividends, announcedSplits } from '../market/announcements.js';
import { PAYMENT_DELAY } from '../market/history.js';
import { compareText } from '../market/market.js';
import type { Listing } from '../market/security.js';
import { US } from '../market/venue.js';
import { choiceParam, dateParam, decodeToken, encodeToken, integerParam, listParam } from '../params.js';
import { cusip, symbolsOf, toSymbol, toTicker, uuid } from './symbols.js';

interface Entry {
  readonly type: 'forward_split' | 'reverse_split' | 'cash_dividend' | 'name_change';
  readonly processDate: IsoDate;
  /** Called only for the entries on the page. */
  fields(): object;
}

/** `start`, `end` and the order all go by the process date, which for a dividend is the day it is paid. */
export function corporateActions(request: Request): unknown {
  const { url, market, today } = request;
  const params = url.searchParams;
  const range = { from: dateParam(params, 'start') ?? today, to: dateParam(params, 'end') ?? today };
  if (range.to < range.from) throw new Refusal(400, 'end should not be before start');
  const symbols = symbolsOf(url);
  const named = symbols && new Set(symbols.map(toTicker));
  const isNamed = ({ ticker }: { ticker: string }): boolean => !named || named.has(ticker);
  const types = listParam(params, 'types');
  const sign = choiceParam(params, 'sort', ['asc', 'desc']) === 'asc' ? 1 : -1;

  const all = request.empty ? [] : market.usListings;
  const listings = all.filter(isNamed);
  const entries = [
    ...splits(listings, range, today),
    ...dividends(request, listings, range),
    ...renames(all, isNamed, today),
  ]
    .filter(({ type, processDate }) => includes([range], processDate) && (!types || types.includes(type)))
    .sort((a, b) => sign * compareText(a.processDate, b.processDate));

  const start = integerParam(decodeToken(params, 'page_token'), 'offset', 0, Number.MAX_SAFE_INTEGER) ?? 0;
  const end = start + Math.min(integerParam(params, 'limit', 1, 1000) ?? 100, request.pageSize);
  const groups: Record<string, object[]> = {};
  for (const { type, processDate, fields } of entries.slice(start, end)) {
    const group = groups[`${type}s`] ?? [];
    group.push({ ...fields(), process_date: processDate });
    groups[`${type}s`] = group;
  }
  return {
    corporate_actions: groups,
    next_page_token: end < entries.length ? encodeToken({ offset: String(end) }) : null,
  };
}

function splits(listings: readonly Listing[], range: DateRange, today: IsoDate): Entry[] {
  return announcedSplits(listings, range, today).map(
    ({ listing: { security, ticker }, exDate, from, to }) => ({
      type: to > from ? 'forward_split' : 'reverse_split',
      processDate: exDate,
      fields: () => ({
        id: uuid('split', security.id, exDate),
        symbol: toSymbol(ticker),
        ...(to > from
          ? { cusip: cusip(security) }
          : { old_cusip: cusip(security), new_cusip: cusip(security) }),
        old_rate: from,
        new_rate: to,
        ex_date: exDate,
        record_date: exDate,
        payable_date: exDate,
      }),
    }),
  );
}

function dividends({ market, today }: Request, listings: readonly Listing[], paid: DateRange): Entry[] {
  const exDates = { from: US.dateOf(US.numberOf(paid.from) - PAYMENT_DELAY), to: paid.to };
  return announcedDividends(market, listings, exDates, today).map(({ listing, ...dividend }) => ({
    type: 'cash_dividend',
    processDate: dividend.payDate,
    fields: () => ({
      id: uuid('dividend', listing.security.id, dividend.exDate, dividend.special),
      symbol: toSymbol(listing.ticker),
      cusip: cusip(listing.security),
      rate: dividend.amount,
      special: dividend.special,
      foreign: false,
      ex_date: dividend.exDate,
      record_date: dividend.exDate,
      payable_date: dividend.payDate,
    }),
  }));
}

/** A change is found under either of its symbols. A relisting is one that keeps the symbol. */
function renames(
  listings: readonly Listing[],
  isNamed: (span: { ticker: string }) => boolean,
  today: IsoDate,
): Entry[] {
  return listings.flatMap((listing): Entry[] => {
    const { security, from } = listing;
    const former = security.spans.findLast(({ to }) => to < from);
    if (!former || from > today || !(isNamed(former) || isNamed(listing))) return [];
    const fields = (): object => ({
      id: uuid('rename', security.id, from),
      old_symbol: toSymbol(former.ticker),
      new_symbol: toSymbol(listing.ticker),
      old_cusip: cusip(security),
      new_cusip: cusip(security),
    });
    return [{ type: 'name_change', processDate: from, fields }];
  });
}
