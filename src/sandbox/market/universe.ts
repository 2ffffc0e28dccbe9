import { addDays } from '../../market/dates.js';
import type { TickerSpan } from '../../market/instrument.js';
import { LARGE_CAPS } from '../../market/large-caps.js';
import { subtract } from '../../market/ranges.js';
import { ROLES } from './cast.js';
import { subkey, uniform } from './random.js';
import type { Role } from './role.js';
import type { Exchange, Security, Split } from './security.js';
import { CRYPTO, CURRENCIES, ERA, LONDON, US, type Venue } from './venue.js';

const MAX_EXTRA_SYMBOLS = 20_000;
const VENUES: Record<Exchange, Venue> = {
  XNYS: US,
  XNAS: US,
  ARCX: US,
  OTCM: US,
  XLON: LONDON,
  CCC: CRYPTO,
  CCY: CURRENCIES,
};

/** The large caps, the cast and `extraSymbols` generated stocks. More extras change none of the others. */
export function createUniverse(seed: number, extraSymbols: number): Security[] {
  if (!Number.isInteger(extraSymbols) || extraSymbols < 0 || extraSymbols > MAX_EXTRA_SYMBOLS) {
    throw new RangeError(`extraSymbols must be a whole number from 0 to ${MAX_EXTRA_SYMBOLS}`);
  }
  const roles = new Map(LARGE_CAPS.map((ticker, rank) => [ticker, largeCap(ticker, rank)]));
  for (const role of ROLES) {
    const { id = role.ticker } = role;
    roles.set(id, { ...roles.get(id), splits: [], ...role });
  }
  const extras = Array.from({ length: extraSymbols }, (_, rank) => extra(rank));
  return [...roles.values(), ...extras].map((role) => createSecurity(role, seed));
}

/** It is there for its options, and is in no list of tickers. */
export function createIndex(seed: number): Security {
  const anchor = { date: '2025-01-02', price: 5900 };
  return createSecurity({ ticker: 'SPX', name: 'S&P 500 Index', anchor, volatility: 0.008 }, seed);
}

function largeCap(ticker: string, rank: number): Role {
  return {
    ticker,
    volume: 4e6 * (1 + (rank % 9)),
    dividendYield: 0.008 + 0.002 * (rank % 13),
    splits: rank % 7 === 3 ? recurringSplits(Math.floor(rank / 7)) : [],
  };
}

/** XAAA, XAAB and so on, running over into YAAA. */
function extra(rank: number): Role {
  const letters = [23 + rank / 26 ** 3, rank / 26 ** 2, rank / 26, rank];
  return {
    ticker: String.fromCharCode(...letters.map((letter) => 65 + (Math.floor(letter) % 26))),
    dividendYield: rank % 3 === 0 ? 0.02 : 0,
    splits: rank % 25 === 12 ? recurringSplits(Math.floor(rank / 25)) : [],
    ...(rank % 5 === 4 && { figi: null }),
    ...(rank % 8 === 7 && { cik: null }),
  };
}

const SESSIONS_BETWEEN_SPLITS = 1750;
const SESSIONS_BETWEEN_TURNS = 125;

/** One every seven years. Stocks take turns, so that some stock splits about every six months. */
function recurringSplits(turn: number): Split[] {
  const splits: Split[] = [];
  const first = 60 + ((turn * SESSIONS_BETWEEN_TURNS) % SESSIONS_BETWEEN_SPLITS);
  for (let session = first; session < US.sessions.length; session += SESSIONS_BETWEEN_SPLITS) {
    splits.push({ exDate: US.dateOf(session), from: 1, to: 2 + (turn % 2) });
  }
  return splits;
}

function createSecurity(role: Role, seed: number): Security {
  const {
    ticker,
    id = ticker,
    formerly,
    away,
    haltedAfter,
    firstSession,
    lastSession = ERA.to,
    ...given
  } = role;
  const key = subkey(subkey(0, String(seed)), id);
  const traits = subkey(key, 'traits');
  const identity = subkey(0, id);
  const exchange = given.exchange ?? (ticker.length > 3 ? 'XNAS' : 'XNYS');
  const venue = VENUES[exchange];
  const life = { from: firstSession ?? venue.dateOf(0), to: lastSession };
  const unlisted = away ? [{ from: addDays(away.lastSession, 1), to: addDays(away.relistedOn, -1) }] : [];
  const spans: TickerSpan[] = formerly
    ? [
        { ticker: formerly.ticker, from: life.from, to: addDays(formerly.renamedOn, -1) },
        { ticker, from: formerly.renamedOn, to: life.to },
      ]
    : subtract([life], unlisted).map((listed) => ({ ticker, ...listed }));
  return {
    id,
    key,
    name: `${ticker} Corporation`,
    exchange,
    movesToOtcOn: null,
    venue,
    type: 'CS',
    currency: 'USD',
    figi: `BBG00${identity.toString(36).toUpperCase().padStart(7, '0')}`,
    cik: String(identity).padStart(10, '0'),
    life,
    spans,
    pauses: haltedAfter ? [{ from: addDays(haltedAfter, 1), to: life.to }] : unlisted,
    ending: null,
    quirks: {},
    anchor: { date: '2025-01-02', price: 25 * 12 ** uniform(traits, 0) },
    growth: 0.04,
    volatility: 0.01 + 0.01 * uniform(traits, 1),
    volume: 100_000 * 20 ** uniform(traits, 2),
    dividendYield: 0,
    paysIn: null,
    payouts: [],
    splits: [],
    spinOffs: [],
    falls: [],
    thin: false,
    fractionalVolume: false,
    ...given,
  };
}
