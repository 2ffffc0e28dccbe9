import { Refusal, type Request } from '../api.js';
import type { Bar } from '../market/bar.js';
import { round } from '../market/numbers.js';
import type { Chain } from '../market/option-chain.js';
import { bareSymbol, type Contract, PREFIX } from '../market/option-contract.js';
import { nanos } from '../market/tick.js';
import { US } from '../market/venue.js';
import { type StampedBar, scanOptionBars, wholeDay } from '../paging.js';
import { choiceParam, decodeToken, integerParam, listParam } from '../params.js';
import { SIP_DELAY_MS } from '../plans.js';
import { timeframeOf, toWire } from './bars.js';
import { expirationsOf, OPTIONS_START, pageOfContracts } from './option-contracts.js';
import { isDescending, pageBySymbol, windowOf } from './query.js';
import { timeText } from './tick-rows.js';

const MAX_SYMBOLS = 100;
const SYMBOL = /^[A-Z]{1,5}\d{6,7}[CP]\d{8}$/;
/** How far the indicative feed moves each side of a quote. */
const INDICATIVE_SHIFT = 0.02;

export function optionBars(request: Request): unknown {
  request.plans.require('alpaca', 'options');
  const { lists, token } = pageBySymbol(
    request,
    scan(request),
    ({ bar, stamp }) => toWire(bar, stamp),
    ({ stamp }) => ({ at: String(stamp) }),
  );
  return { bars: lists, next_page_token: token };
}

/** By symbol, then time, from where the page token points. Without OPRA, the last 15 minutes are refused. */
function* scan(request: Request): Generator<StampedBar & { symbol: string }> {
  const { url, market, plans, empty } = request;
  const params = url.searchParams;
  const symbols = symbolsIn(params);
  const delayMs = plans.includes('alpaca', 'opra') ? 0 : SIP_DELAY_MS;
  const asked = windowOf(request, delayMs, 'OPRA agreement is not signed');
  const whole = { ...asked, start: Math.max(asked.start, wholeDay(OPTIONS_START).start) };
  const [timeframe, descending] = [timeframeOf(params), isDescending(params)];
  const token = decodeToken(params, 'page_token');
  const resumeAt = integerParam(token, 'at', 0, 1e14);

  for (const symbol of empty ? [] : symbols) {
    if (symbol < (token.get('symbol') ?? '')) continue;
    const resumed = symbol === token.get('symbol') && resumeAt !== undefined;
    const window = resumed ? { ...whole, [descending ? 'end' : 'start']: resumeAt } : whole;
    const contract = market.options.contract(PREFIX + symbol);
    const tape = request.tape.delayed(delayMs);
    for (const row of scanOptionBars(tape, contract, { timeframe, window, descending }))
      yield { ...row, symbol };
  }
}

function symbolsIn(params: URLSearchParams): string[] {
  const symbols = listParam(params, 'symbols');
  if (!symbols) throw new Refusal(400, 'Invalid format for parameter symbols: query parameter is required');
  if (symbols.length > MAX_SYMBOLS) throw new Refusal(400, `symbol limit is ${MAX_SYMBOLS}`);
  const invalid = symbols.find((symbol) => !SYMBOL.test(symbol));
  if (invalid !== undefined) throw new Refusal(400, `invalid symbol: ${invalid}`);
  return symbols.sort();
}

/** The feed defaults to the best in the plan. Nothing in the reply says which it was. */
export function optionSnapshots(request: Request): unknown {
  const { url, market, plans, captures, now, empty } = request;
  const params = url.searchParams;
  const hasOpra = plans.includes('alpaca', 'opra');
  const feed = choiceParam(params, 'feed', hasOpra ? ['opra', 'indicative'] : ['indicative', 'opra']);
  plans.require('alpaca', 'options', 'snapshots');
  if (feed === 'opra') plans.require('alpaca', 'opra');
  const chain = empty ? undefined : market.chain(captures[0] ?? '', now);
  if (!chain) return { next_page_token: null, snapshots: {} };
  const { rows, token } = pageOfContracts(request, chain.contracts, expirationsOf(params), 1000);
  const shift = feed === 'opra' ? 0 : INDICATIVE_SHIFT;
  return {
    next_page_token: token,
    snapshots: Object.fromEntries(rows.map((each) => [bareSymbol(each), snapshot(chain, each, shift)])),
  };
}

/** The bars are of the last day on which it traded. On the day of expiry there are no greeks. */
function snapshot(chain: Chain, contract: Contract, shift: number): object {
  const { bid, ask, bidSize, askSize, impliedVolatility, greeks, latest } = chain.stateOf(contract);
  const daily = (bar: Bar): object => toWire(bar, US.hours(bar.date).midnight);
  return {
    ...(greeks && contract.expiration > chain.session && { greeks, impliedVolatility }),
    latestQuote: {
      ap: round(ask + shift, 2),
      as: askSize,
      ax: 'W',
      bp: Math.max(0, round(bid - shift, 2)),
      bs: bidSize,
      bx: bid > 0 ? 'N' : '?',
      c: 'A',
      t: timeText(nanos(chain.quotedAt) - BigInt(1 + (contract.key % 999_999_999))),
    },
    ...(latest && {
      dailyBar: daily(latest.day),
      latestTrade: {
        c: 'I',
        p: latest.minute.close,
        s: 1,
        t: timeText(nanos(latest.minute.time) + 31_415_926_535n),
        x: 'N',
      },
      minuteBar: toWire(latest.minute, latest.minute.time),
      prevDailyBar: latest.dayBefore && daily(latest.dayBefore),
    }),
  };
}
