import { addDays, type IsoDate, localDate, MINUTE_MS, NEW_YORK } from '../../market/dates.js';
import { day } from '../../market/ranges.js';
import type { Bar } from './bar.js';
import { joinMinutes, type MinuteBar } from './minutes.js';
import { round } from './numbers.js';
import type { Contract, Underlying } from './option-contract.js';
import { type Greeks, valuation } from './option-pricing.js';
import type { Options } from './options.js';
import { US } from './venue.js';

/** An underlying's contracts as they stand at an instant. */
export interface Chain {
  readonly underlying: Underlying;
  /** The one under way, or else the last. */
  readonly session: IsoDate;
  /** The start of the current minute, or the close. */
  readonly quotedAt: number;
  readonly price: number;
  readonly openInterestDate: IsoDate;
  /** In order of symbol. */
  readonly contracts: readonly Contract[];
  stateOf(contract: Contract): ContractState;
}

export interface ContractState {
  /** 0 if nobody bids. */
  readonly bid: number;
  readonly ask: number;
  readonly bidSize: number;
  readonly askSize: number;
  readonly openInterest: number;
  /** Null, with the greeks, where there is too little time value to work them out from. */
  readonly impliedVolatility: number | null;
  readonly greeks: Greeks | null;
  /** Of the last day on which it traded, which may be long ago. */
  readonly latest?: { readonly day: Bar; readonly minute: MinuteBar; readonly dayBefore: Bar | undefined };
}

/** Undefined if the ticker has no options. */
export function chainAt(options: Options, ticker: string, now: number): Chain | undefined {
  const today = localDate(now, NEW_YORK);
  const latest = US.span(day(today)).last;
  const session = US.dateOf(now < US.hours(US.dateOf(latest)).open ? latest - 1 : latest);
  const underlying = options.underlying(ticker, today);
  const minutes = underlying ? options.minutesOf(underlying, session) : [];
  if (!underlying || !minutes[0]) return undefined;

  const quotedAt = Math.min(now - (now % MINUTE_MS), US.hours(session).close);
  const price = minutes.findLast(({ time }) => time < quotedAt)?.close ?? minutes[0].open;
  // It is counted overnight.
  const openInterestDate = US.dateOf(US.numberOf(today) - 1);
  return {
    underlying,
    session,
    quotedAt,
    price,
    openInterestDate,
    contracts: options.listed(ticker, session).filter(({ life }) => life.to >= today),
    stateOf(contract) {
      const { value, volatility, greeks } = valuation(
        contract,
        options.worthOf(contract, session)(price),
        quotedAt,
      );
      const halfSpread = 0.01 + value / 100;
      const bid = Math.max(0, round(value - halfSpread, 2));
      const isSolvable = bid > 0 && Math.abs(greeks.delta) < 0.99;
      return {
        bid,
        ask: round(value + halfSpread, 2),
        bidSize: bid > 0 ? 1 + (contract.key % 200) : 0,
        askSize: 1 + (contract.key % 170),
        openInterest: options.openInterest(contract, openInterestDate),
        impliedVolatility: isSolvable ? volatility : null,
        greeks: isSolvable ? greeks : null,
        ...latestTrading(options, contract, session, quotedAt),
      };
    },
  };
}

function latestTrading(
  options: Options,
  contract: Contract,
  session: IsoDate,
  until: number,
): Pick<ContractState, 'latest'> {
  const lastBy = (to: IsoDate): MinuteBar[] => {
    const date = options.sessions(contract, { from: contract.life.from, to }).at(-1);
    return date ? options.minuteBars(contract, date) : [];
  };
  const soFar = lastBy(session).filter(({ time }) => time < until);
  const minutes = soFar.length > 0 ? soFar : lastBy(addDays(session, -1));
  const [bar, minute] = [joinMinutes(minutes), minutes.at(-1)];
  if (!bar || !minute) return {};
  return { latest: { day: bar, minute, dayBefore: joinMinutes(lastBy(addDays(bar.date, -1))) } };
}
