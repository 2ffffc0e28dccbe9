import { DAY_MS, type IsoDate, localDate } from '../../market/dates.js';
import type { InstrumentType } from '../../market/instrument.js';
import { factsOf, isNotFound, translate } from '../facts.js';
import type { Call } from '../provider.js';
import type { Details, Reference } from '../reference.js';
import type { Clock } from '../setup.js';
import { type Chart, symbolError, type YahooApi } from './api.js';

const RECENT_MS = 10 * DAY_MS;

const MICS = {
  NMS: 'XNAS',
  NGM: 'XNAS',
  NCM: 'XNAS',
  NYQ: 'XNYS',
  ASE: 'XASE',
  PCX: 'ARCX',
  BTS: 'BATS',
  PNK: 'OTCM',
  OQB: 'OTCM',
  OQX: 'OTCM',
  CMX: 'XCEC',
  NYM: 'XNYM',
  CME: 'XCME',
  CBT: 'XCBT',
  TOR: 'XTSE',
  VAN: 'XTSX',
  SAO: 'BVMF',
  LSE: 'XLON',
  GER: 'XETR',
  FRA: 'XFRA',
  PAR: 'XPAR',
  AMS: 'XAMS',
  MIL: 'XMIL',
  EBS: 'XSWX',
  STO: 'XSTO',
  OSL: 'XOSL',
  JPX: 'XTKS',
  HKG: 'XHKG',
  SHH: 'XSHG',
  SHZ: 'XSHE',
  KSC: 'XKRX',
  NSI: 'XNSE',
  BSE: 'XBOM',
  JKT: 'XIDX',
  ASX: 'XASX',
};

const TYPES: Record<string, InstrumentType> = {
  EQUITY: 'stock',
  ETF: 'etf',
  MUTUALFUND: 'fund',
  INDEX: 'index',
  CURRENCY: 'currency',
  CRYPTOCURRENCY: 'crypto',
  FUTURE: 'future',
};

export function detailsIn({ meta }: Chart): Details {
  const dateAt = (time: number | undefined): IsoDate | undefined =>
    time === undefined ? undefined : localDate(time, meta.exchangeTimezoneName);
  const lastDay = dateAt(meta.regularMarketTime);
  const facts = factsOf({
    name: meta.longName ?? meta.shortName,
    exchange: translate(MICS, meta.exchangeName) ?? meta.fullExchangeName ?? meta.exchangeName,
    type: meta.instrumentType && (translate(TYPES, meta.instrumentType) ?? 'other'),
    currency: meta.currency,
    listedOn: dateAt(meta.firstTradeDate),
  });
  return { ...facts, ...(lastDay && { lastDay }) };
}

export class YahooReference implements Reference {
  readonly #api: YahooApi;
  readonly #now: Clock;

  constructor(api: YahooApi, now: Clock) {
    this.#api = api;
    this.#now = now;
  }

  async details(ticker: string, call: Call): Promise<Details | undefined> {
    const now = this.#now();
    const chartFrom = (from: number): Promise<Chart | undefined> =>
      this.#api.chart({ ticker, timeframe: '1d', from, to: now + DAY_MS }, call);
    try {
      // Yahoo may refuse a period without trades, which does not make the security unknown.
      const chart = (await chartFrom(now - RECENT_MS)) ?? (await chartFrom(0));
      if (!chart) throw symbolError(`Yahoo knows ${ticker} but has no trades of it yet.`);
      return detailsIn(chart);
    } catch (error) {
      if (isNotFound(error)) return undefined;
      throw error;
    }
  }
}
