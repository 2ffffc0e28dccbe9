// What to run when a read finds nothing.

import type { TickKind } from '../market/dataset.js';
import type { IsoDate } from '../market/dates.js';
import { holdsSymbol, type Instrument } from '../market/instrument.js';
import { needsTrades, storedTimeframe } from '../market/interval.js';
import type { Timeframe } from '../market/timeframe.js';
import type { BarQuery } from './bar-query.js';

export function timeframeToFetch({ timeframe, fromTrades }: BarQuery): Timeframe | 'trades' {
  return fromTrades || needsTrades(timeframe) ? 'trades' : storedTimeframe(timeframe);
}

export function backfillCommand(
  instrument: Instrument,
  timeframe: Timeframe | TickKind,
  { from, to }: { from?: IsoDate; to?: IsoDate } = {},
): string {
  const symbol = holdsSymbol(instrument) ? instrument.symbol : `id:${instrument.id}`;
  return `barkeep backfill ${symbol} --timeframe ${timeframe}${from ? ` --from ${from}` : ''}${to ? ` --to ${to}` : ''}`;
}
