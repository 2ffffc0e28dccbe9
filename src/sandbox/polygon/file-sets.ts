import type { IsoDate } from '../../market/dates.js';
import { day } from '../../market/ranges.js';
import type { Bar } from '../market/bar.js';
import type { Market } from '../market/market.js';
import type { Contract } from '../market/option-contract.js';
import type { Options } from '../market/options.js';
import { compareText } from '../market/text.js';
import type { SecurityDay } from '../market/tick.js';
import { US } from '../market/venue.js';
import type { Product } from '../plans.js';
import { quoteFields, tradeFields, tradeRecords } from './tick-rows.js';

export type FileSetName = '1d' | '1m' | 'trades' | 'quotes' | 'options 1d' | 'options 1m';

/** One folder of the bucket, with a file for each session. */
interface FileSet {
  readonly folder: string;
  readonly header: string;
  /** What a plan must include to download it. */
  readonly product?: Product;
  /** In order of ticker. */
  lines(market: Market, tickers: readonly string[], session: IsoDate): string[];
}

const BAR_HEADER = 'ticker,volume,open,close,high,low,window_start,transactions';

export const FILE_SETS: Record<FileSetName, FileSet> = {
  '1d': {
    folder: 'us_stocks_sip/day_aggs_v1',
    header: BAR_HEADER,
    lines: (market, tickers, session) =>
      tickers.flatMap((ticker) => market.bars(ticker, day(session)).map((bar) => barLine(ticker, bar, 1))),
  },
  '1m': {
    folder: 'us_stocks_sip/minute_aggs_v1',
    header: BAR_HEADER,
    lines: (market, tickers, session) =>
      tickers.flatMap((ticker) => market.minuteBars(ticker, session).map((bar) => barLine(ticker, bar, 1))),
  },
  'options 1d': optionSet('day', (options, contract, session) => options.bars(contract, day(session))),
  'options 1m': optionSet('minute', (options, contract, session) => options.minuteBars(contract, session)),
  trades: tickSet(
    'trades',
    'conditions,correction,exchange,id,participant_timestamp,price,sequence_number,sip_timestamp,size,tape,trf_id,trf_timestamp',
    (market, held) => tradeRecords(market.ticks.reports(held)).map((trade) => tradeFields(held, trade)),
  ),
  quotes: tickSet(
    'quotes',
    'ask_exchange,ask_price,ask_size,bid_exchange,bid_price,bid_size,conditions,indicators,participant_timestamp,sequence_number,sip_timestamp,tape,trf_timestamp',
    (market, held) => market.ticks.quotes(held).map((quote) => quoteFields(held, quote)),
  ),
};

function barLine(ticker: string, bar: Bar, transactions: number): string {
  const { volume, open, close, high, low, time, date } = bar;
  return [
    ticker,
    volume,
    open,
    close,
    high,
    low,
    `${time ?? US.hours(date).midnight}000000`,
    transactions,
  ].join();
}

function optionSet(
  size: 'day' | 'minute',
  barsOf: (options: Options, contract: Contract, session: IsoDate) => Bar[],
): FileSet {
  return {
    folder: `us_options_opra/${size}_aggs_v1`,
    header: BAR_HEADER,
    product: 'options',
    lines: ({ options }, tickers, session) =>
      tickers
        .flatMap((ticker) => options.listed(ticker, session))
        .sort((a, b) => compareText(a.symbol, b.symbol))
        .flatMap((contract) =>
          barsOf(options, contract, session).map((bar) => barLine(contract.symbol, bar, bar.trades ?? 1)),
        ),
  };
}

function tickSet(
  product: 'trades' | 'quotes',
  columns: string,
  rowsOf: (market: Market, held: SecurityDay) => Record<string, unknown>[],
): FileSet {
  const names = columns.split(',');
  return {
    folder: `us_stocks_sip/${product}_v1`,
    header: `ticker,${columns}`,
    product,
    lines: (market, tickers, session) =>
      tickers.flatMap((ticker) => {
        const security = market.holder(ticker, session);
        const rows = security ? rowsOf(market, { security, session }) : [];
        return rows.map((row) => `${ticker},${names.map((name) => cell(name, row[name])).join()}`);
      }),
  };
}

/** A list of several is quoted. An absent list is empty, and an absent number is 0. */
function cell(name: string, value: unknown): string {
  if (Array.isArray(value) && value.length > 1) return `"${value}"`;
  return String(value ?? (name === 'conditions' || name === 'indicators' ? '' : 0));
}
