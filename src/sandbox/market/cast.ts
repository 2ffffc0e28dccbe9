import type { IsoDate } from '../../market/dates.js';
import type { Security } from './security.js';

/** The fixed cases, which are the same under every seed. */
export const CAST = {
  split: { ticker: 'AAPL', exDate: '2020-08-31', ratio: 4 },
  twoSplits: {
    ticker: 'NVDA',
    first: { exDate: '2021-07-20', ratio: 4 },
    second: { exDate: '2024-06-10', ratio: 10 },
  },
  reverseSplit: { ticker: 'RVRS', exDate: '2025-09-02', ratio: 0.1 },
  rename: { from: 'FB', to: 'META', date: '2022-06-09' },
  reusedTicker: { ticker: 'META', firstSession: '2021-06-30', lastSession: '2022-01-28', becomes: 'METV' },
  delisting: { ticker: 'GONE', lastSession: '2025-03-14' },
  reusedAfterDelisting: { ticker: 'ANEW', lastSession: '2023-05-12', reusedOn: '2024-05-13' },
  relisting: { ticker: 'BACK', lastSession: '2023-03-17', relistedOn: '2024-02-05' },
  halt: { ticker: 'HALT', lastSession: '2025-10-31' },
  newListing: { ticker: 'NEWCO', firstSession: '2025-06-12' },
  caseTwins: { preferred: 'CpK', common: 'CPK' },
  preferred: { ticker: 'BACpL' },
  subCent: { ticker: 'TINY' },
  fractionalVolume: { ticker: 'FRAC' },
  thin: { ticker: 'THIN' },
  twoDividends: { ticker: 'TWIN', exDate: '2025-05-15', regular: 0.25, special: 3 },
  london: { ticker: 'OCDO.L' },
  crypto: { ticker: 'BTC-USD' },
} as const;

/** What sets a security apart. The rest is drawn at random. */
export interface Role extends Partial<Omit<Security, 'key' | 'venue' | 'life' | 'spans' | 'pauses'>> {
  /** The latest one. */
  readonly ticker: string;
  readonly formerly?: { readonly ticker: string; readonly renamedOn: IsoDate };
  readonly firstSession?: IsoDate;
  readonly lastSession?: IsoDate;
  /** Delisted after one session, and back on another. */
  readonly away?: { readonly lastSession: IsoDate; readonly relistedOn: IsoDate };
  /** Stays listed, but never trades after this session. */
  readonly haltedAfter?: IsoDate;
}

const {
  split,
  twoSplits,
  reverseSplit,
  rename,
  reusedTicker,
  reusedAfterDelisting,
  relisting,
  halt,
  twoDividends,
} = CAST;

const PREFERRED = {
  type: 'PFD',
  exchange: 'XNYS',
  volatility: 0.004,
  dividendYield: 0.06,
  figi: null,
} as const;

export const ROLES: readonly Role[] = [
  {
    ticker: split.ticker,
    name: 'Apple Inc.',
    anchor: { date: split.exDate, price: 130 },
    splits: [{ exDate: split.exDate, from: 1, to: split.ratio }],
  },
  {
    ticker: twoSplits.ticker,
    name: 'NVIDIA Corporation',
    anchor: { date: twoSplits.second.exDate, price: 120 },
    splits: [twoSplits.first, twoSplits.second].map(({ exDate, ratio }) => ({ exDate, from: 1, to: ratio })),
  },
  { ticker: 'MSFT', name: 'Microsoft Corporation' },
  { ticker: 'BRK.B', name: 'Berkshire Hathaway Inc. Class B', exchange: 'XNYS' },
  {
    ticker: rename.to,
    name: 'Meta Platforms, Inc.',
    formerly: { ticker: rename.from, renamedOn: rename.date },
    firstSession: '2012-05-18',
    anchor: { date: rename.date, price: 180 },
  },
  {
    ticker: reusedTicker.becomes,
    name: 'Metaverse Index Fund',
    type: 'ETF',
    exchange: 'ARCX',
    cik: null,
    formerly: { ticker: reusedTicker.ticker, renamedOn: '2022-01-31' },
    firstSession: reusedTicker.firstSession,
    anchor: { date: reusedTicker.lastSession, price: 12 },
  },
  {
    ticker: reverseSplit.ticker,
    name: 'Reverse Motors Inc.',
    anchor: { date: reverseSplit.exDate, price: 20 },
    splits: [{ exDate: reverseSplit.exDate, from: 1 / reverseSplit.ratio, to: 1 }],
  },
  { ...CAST.delisting, name: 'Bygone Stores Inc.' },
  {
    id: `${reusedAfterDelisting.ticker} (first)`,
    ticker: reusedAfterDelisting.ticker,
    name: 'Antique Newsprint Inc.',
    figi: null,
    lastSession: reusedAfterDelisting.lastSession,
    anchor: { date: reusedAfterDelisting.lastSession, price: 4 },
  },
  {
    ticker: reusedAfterDelisting.ticker,
    name: 'Anew Therapeutics Inc.',
    figi: null,
    firstSession: reusedAfterDelisting.reusedOn,
    anchor: { date: reusedAfterDelisting.reusedOn, price: 60 },
  },
  { ticker: relisting.ticker, name: 'Comeback Airlines Inc.', away: relisting },
  { ticker: halt.ticker, name: 'Standstill Energy Inc.', haltedAfter: halt.lastSession },
  { ...CAST.newListing, name: 'Newcomer Robotics Inc.' },
  { ...PREFERRED, ticker: CAST.caseTwins.preferred, name: 'Citigroup Inc. Preferred Series K' },
  { ticker: CAST.caseTwins.common, name: 'Chesapeake Utilities Corporation' },
  { ...PREFERRED, ...CAST.preferred, name: 'Bank of America Corporation Preferred Series L' },
  {
    ...CAST.subCent,
    name: 'Tiny Minerals Inc.',
    figi: null,
    cik: null,
    anchor: { date: '2025-01-02', price: 0.002 },
    volatility: 0.02,
  },
  { ...CAST.fractionalVolume, name: 'Fractional Holdings Inc.', fractionalVolume: true },
  { ...CAST.thin, name: 'Thin Air Bancorp', thin: true, volume: 20_000 },
  {
    ticker: twoDividends.ticker,
    name: 'Twin Payout Corporation',
    anchor: { date: twoDividends.exDate, price: 40 },
    volatility: 0.008,
    payouts: [
      { exDate: twoDividends.exDate, amount: twoDividends.regular, special: false },
      { exDate: twoDividends.exDate, amount: twoDividends.special, special: true },
    ],
  },
  {
    ...CAST.london,
    name: 'Ocado Group plc',
    exchange: 'XLON',
    currency: 'GBp',
    cik: null,
    firstSession: '2010-07-21',
    anchor: { date: '2025-01-02', price: 300 },
  },
  {
    ...CAST.crypto,
    name: 'Bitcoin USD',
    exchange: 'CCC',
    type: 'CRYPTO',
    figi: null,
    cik: null,
    firstSession: '2014-09-17',
    anchor: { date: '2025-01-02', price: 30_000 },
    volatility: 0.02,
  },
];
