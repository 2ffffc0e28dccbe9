import type { IsoDate } from '../market/dates.js';
import { ALL_TIME, clip, type DateRanges } from '../market/ranges.js';
import { allInstruments } from '../store/all-instruments.js';
import type { Database } from '../store/database.js';
import { type Mention, registerTickers } from '../store/instruments.js';
import type { Target } from './survey.js';

/** A target for each ticker in a sweep's replies. Those that are new get an instrument. */
export async function marketTargets(
  database: Database,
  days: DateRanges,
  tickers: readonly string[],
  datesOf: (ticker: string) => IsoDate[],
): Promise<Target[]> {
  let index = await allInstruments(database.db);
  const unknown: Mention[] = [];
  for (const ticker of tickers) {
    const span = index.tenures(ticker)[0]?.span;
    if (!span) unknown.push({ ticker });
    else if (span.from !== ALL_TIME.from || span.to !== ALL_TIME.to) {
      // If it traded on a day when none of its known holders had it, there was one more.
      for (const on of datesOf(ticker)) if (!index.on(ticker, on)) unknown.push({ ticker, on });
    }
  }
  if (unknown.length > 0) {
    await registerTickers(database, unknown, 'XNYS');
    index = await allInstruments(database.db);
  }
  const targets: Target[] = [];
  for (const ticker of tickers) {
    for (const { span, holder } of index.tenures(ticker)) {
      const missing = clip(days, span);
      if (missing.length > 0) targets.push({ instrument: holder, span, missing });
    }
  }
  return targets;
}
