import type { Calendar } from '../market/calendar.js';
import { earlier } from '../market/dates.js';
import { type DateRange, type DateRanges, describeRanges, subtract, union } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import { MARKET, readLedger } from '../store/coverage/ledger.js';
import type { Db } from '../store/database.js';
import { listSources } from '../store/sources/sources.js';

/** The days for which a source has given the bars of every US stock, those that have died since too. */
export async function marketDays(db: Db, timeframe: Timeframe): Promise<DateRanges> {
  const sources = (await listSources(db)).map(({ name }) => name);
  const coverage = (await readLedger(db, timeframe, sources, [MARKET])).get(MARKET) ?? [];
  return union(...coverage.map(({ fetched }) => fetched));
}

/** So that the symbols which happen to be stored do not pass for the market. */
export async function marketWarnings(
  db: Db,
  calendar: Calendar,
  timeframe: Timeframe,
  asked: Partial<DateRange>,
  now: number,
): Promise<string[]> {
  const fetched = await marketDays(db, timeframe);
  const settled = calendar.lastSettled(now, '1d');
  const from = asked.from ?? fetched[0]?.from;
  const gaps = from
    ? calendar.trim(subtract(union([{ from, to: earlier(asked.to ?? settled, settled) }]), fetched))
    : [];
  if (from && gaps.length === 0) return [];
  const [days, start] = gaps[0] ? [` for ${describeRanges(gaps)}`, ` --from ${gaps[0].from}`] : ['', ''];
  return [
    `The whole market has not been fetched${days}, so there are only the symbols that were asked for or imported. ` +
      `Run: barkeep backfill --all --timeframe ${timeframe}${start}`,
  ];
}
