// The typed client's types, which come from the API's own schemas. None of their code reaches the browser.
import type { Bars, Chain } from '../client/types.js';

export type {
  Account,
  AccountHistory,
  Captures,
  Chain,
  Finding,
  Findings,
  Fundamentals,
  Instrument as SymbolDetails,
  Orders,
  Run,
  Symbols,
} from '../client/types.js';
export type { DataHealth } from '../quality/data-health.js';

export type Capture = Chain['capture'];
export type ChainContract = Chain['contracts'][number];

export type DailyBar = Bars['bars'][number] & { date: string };
export type DailyBars = Pick<Bars, 'warnings'> & { bars: DailyBar[] };
