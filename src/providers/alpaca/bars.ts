// What the bars of stocks and of options have in common.

import { z } from 'zod';
import { addDays, NEW_YORK, zonedTime } from '../../market/dates.js';
import type { Timeframe } from '../../market/timeframe.js';
import type { BarQuery, BarReply, Call } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import { fieldsOf, rows } from '../rows.js';
import type { UsBars } from '../us-bars.js';
import type { AlpacaApi, Clients } from './api.js';
import type { Batch } from './batch.js';

export const BARS_A_PAGE = 10_000;
const TIMEFRAMES: Record<Timeframe, string> = { '1d': '1Day', '1m': '1Min' };
/** Without a zone, a time would be read in the host's. */
const ZONED_TIME = /^\d{4}-\d\d-\d\dT.+(?:Z|[+-]\d\d:\d\d)$/;

export const barPage = z.object({
  bars: z.record(z.string().min(1), rows.nullable()).nullable(),
  next_page_token: z.string().nullable(),
});

function timeOf(stamp: unknown): number | undefined {
  return typeof stamp === 'string' && ZONED_TIME.test(stamp) ? Date.parse(stamp) : undefined;
}

/** @param latest The last instant that may be asked for, in epoch milliseconds. */
export function barWindow(
  { range, timeframe, minutes }: Omit<BarQuery, 'tickers'>,
  latest: number,
): { timeframe: string; start: Date; end: Date } {
  const start = minutes?.since ?? zonedTime(range.from, '00:00', NEW_YORK);
  const rangeEnd = (minutes?.until ?? zonedTime(addDays(range.to, 1), '00:00', NEW_YORK)) - 1000;
  const end = Math.min(rangeEnd, latest);
  if (end < start)
    throw new ProviderError('alpaca', 'unpublished', `Alpaca has no bars for ${range.from} yet.`);
  return { timeframe: TIMEFRAMES[timeframe], start: new Date(start), end: new Date(end) };
}

export async function readBars(
  api: AlpacaApi,
  batch: Batch,
  found: UsBars,
  call: Call,
  ask: (clients: Clients, symbols: string, pageToken?: string) => Promise<{ raw: Response }>,
): Promise<BarReply> {
  await batch.ask(async (symbols) => {
    const replies = api.pages(barPage, call, (clients, pageToken) => ask(clients, symbols, pageToken));
    for await (const { bars } of replies) {
      for (const [symbol, list] of Object.entries(bars ?? {})) {
        const ticker = batch.tickerOf(symbol);
        for (const row of list ?? []) found.add(ticker, timeOf(fieldsOf(row).t), row);
      }
    }
  });
  return { ...found.reply(), refused: batch.refused };
}
