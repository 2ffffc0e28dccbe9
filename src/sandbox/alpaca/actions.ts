import { includes } from '../../market/ranges.js';
import { Refusal, type Request } from '../api.js';
import { compareText } from '../market/text.js';
import { choiceParam, dateParam, decodeToken, encodeToken, integerParam, listParam } from '../params.js';
import { ACTION_TYPES, actionEntries } from './action-entries.js';
import { symbolsOf, toTicker } from './symbols.js';

/** `start`, `end` and the order all go by the process date, which for a dividend is the day it is paid. */
export function corporateActions(request: Request): unknown {
  const { url, today } = request;
  const params = url.searchParams;
  const range = { from: dateParam(params, 'start') ?? today, to: dateParam(params, 'end') ?? today };
  if (range.to < range.from) throw new Refusal(400, 'end should not be before start');
  const symbols = symbolsOf(url);
  const named = symbols && new Set(symbols.map(toTicker));
  const isNamed = (ticker: string): boolean => !named || named.has(ticker);
  const types = listParam(params, 'types');
  const unknown = types?.find((type) => !ACTION_TYPES.some((known) => known === type));
  if (unknown !== undefined) throw new Refusal(400, `invalid type: ${unknown}`);
  const sign = choiceParam(params, 'sort', ['asc', 'desc']) === 'asc' ? 1 : -1;

  const entries = (request.empty ? [] : actionEntries(request, range, isNamed))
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
