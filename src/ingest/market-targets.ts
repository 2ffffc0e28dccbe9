import type { IsoDate } from '../market/dates.js';
import { TickerIndex } from '../market/instrument.js';
import { ALL_TIME, clip, type DateRanges } from '../market/ranges.js';
import type { Database } from '../store/database.js';
import { instrumentsById, registerTickers } from '../store/instruments.js';
import type { Target } from './survey.js';

/** A target for each ticker in a sweep's replies. Those that are new get an instrument. */
export async function marketTargets(
  database: Database,
  days: DateRanges,
  tickers: Iterable<string>,
  datesOf: (ticker: string) => IsoDate[],
): Promise<Target[]> {
  const seen = new Set(tickers);
  let instruments = await instrumentsById(database.db, 'all');
  const index = new TickerIndex(instruments);
  const unknown = [...seen].flatMap((ticker) => {
    const spans = index.spans(ticker);
    if (spans.length === 0) return [{ ticker }];
    if (spans.length === 1 && spans[0]?.from === ALL_TIME.from && spans[0].to === ALL_TIME.to) return [];
    // It traded on a day when none of its known holders had it, so there was one more.
    return datesOf(ticker)
      .filter((on) => !index.on(ticker, on))
      .map((on) => ({ ticker, on }));
  });
  if (unknown.length > 0) {
    await registerTickers(database, unknown, 'XNYS');
    instruments = await instrumentsById(database.db, 'all');
  }
  return instruments.flatMap((instrument) =>
    instrument.tickers
      .filter(({ ticker }) => seen.has(ticker))
      .map((span) => ({ instrument, span, missing: clip(days, span) }))
      .filter(({ missing }) => missing.length > 0),
  );
}
