import {
  type Adjustment,
  dividendFactor,
  type Factor,
  isInOtherCurrency,
  splitFactor,
} from '../market/adjust.js';
import { addDays, daysBetween, earlier, type IsoDate, localDate, NEW_YORK } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { type DateRange, describeRanges, subtract, union } from '../market/ranges.js';
import type { Db } from '../store/database.js';
import { type Close, closesBefore, readActions, type StoredSeries } from '../store/read-bars.js';
import { eventsIn } from './actions.js';

/** A close further before an ex-date than this is not the previous session's. */
const MAX_CLOSED_DAYS = 7;

interface BarsRead {
  /** From the first bar that is read to the last. */
  readonly extent: DateRange;
  /** Those bars, if they are daily, from the best sources, and the only kind stored. In ascending order. */
  readonly daily: readonly Close[];
}

/** The close before each ex-date. Postgres is slow to plan this over years of partitions, so it gets only the rest. */
async function previousCloses(
  db: Db,
  series: readonly StoredSeries[],
  { extent, daily }: BarsRead,
  exDates: readonly IsoDate[],
  asOf: Date | undefined,
): Promise<Map<IsoDate, Close>> {
  const closes = new Map<IsoDate, Close>();
  const rest: IsoDate[] = [];
  let since: IsoDate | undefined;
  let next = 0;
  for (const exDate of exDates) {
    while ((daily[next]?.date ?? exDate) < exDate) next++;
    const before = daily[next - 1];
    if (before && daily[next]?.date === exDate) closes.set(exDate, before);
    else {
      rest.push(exDate);
      since ??= before?.date ?? extent.from;
    }
  }
  const traded = series.filter(({ basis }) => basis === 'raw');
  return since ? new Map([...closes, ...(await closesBefore(db, traded, rest, since, asOf))]) : closes;
}

/** What to multiply an instrument's bars by, and any reason to doubt it. */
export async function factorsFor(
  db: Db,
  instrument: Instrument,
  series: readonly StoredSeries[],
  read: BarsRead,
  { adjust, asOf }: { adjust: Adjustment; asOf?: Date },
  now: number,
): Promise<{ factors: Factor[]; warnings: string[] }> {
  const { symbol } = instrument;
  const range = read.extent;

  // Reaches back so that an event which one source dates before the first bar is not applied from another.
  const reports = await readActions(db, instrument.id, addDays(range.from, -MAX_CLOSED_DAYS), asOf);
  const events = eventsIn(reports, instrument).filter(({ exDate }) => exDate > range.from);
  const splits = events.filter(({ kind }) => kind === 'split');
  const factors = splits.map(splitFactor);
  const warnings: string[] = [];

  const known = union(...series.filter(({ dataset }) => dataset === 'actions').map(({ fetched }) => fetched));
  // Today's are fetched after the close, and live bars should not warn all day for that.
  const soFar = {
    from: addDays(range.from, 1),
    to: earlier(range.to, addDays(localDate(now, NEW_YORK), -1)),
  };
  const unknown = subtract(union([soFar]), known);
  if (unknown.length > 0) {
    warnings.push(
      `Splits and dividends of ${symbol} have not been fetched for ${describeRanges(unknown)}, so adjusted ` +
        `prices may be wrong. Run: barkeep backfill ${symbol} --from ${range.from}`,
    );
  }

  const dividends = adjust === 'all' ? events.filter(({ kind }) => kind === 'dividend') : [];
  if (dividends.length === 0) return { factors, warnings };
  const closes = await previousCloses(
    db,
    series,
    read,
    dividends.map(({ exDate }) => exDate),
    asOf,
  );
  for (const dividend of dividends) {
    const previous = closes.get(dividend.exDate);
    if (!previous) continue;
    const label = `The dividend of ${symbol} on ${dividend.exDate}`;
    const isStale = daysBetween(previous.date, dividend.exDate) > MAX_CLOSED_DAYS;
    // Past the bars that are read it would scale them all alike, and by a guess.
    if (isStale && dividend.exDate > range.to) continue;
    const factor = dividendFactor(dividend, previous, splits);
    if (isInOtherCurrency(dividend, instrument))
      warnings.push(`${label} is in ${dividend.currency}, unlike its price, and was left out.`);
    else if (factor.price <= 0)
      warnings.push(`${label} (${dividend.value}) is no less than the price, and was left out.`);
    else {
      factors.push(factor);
      if (isStale)
        warnings.push(
          `${label} was set against the close of ${previous.date}, the last one stored before it.`,
        );
    }
  }
  return { factors, warnings };
}
