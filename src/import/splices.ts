// Each adjusted file is adjusted up to the day that it was saved, so two of them need not fit together.
import { present } from '../base/errors.js';
import { isValidRow } from '../ingest/check/validate.js';
import type { Bar } from '../market/bar.js';
import { BarCursor, type SourcedBar, sourcedBarAt } from '../market/bar-columns.js';
import { addDays, earlier } from '../market/dates.js';
import { clip, type DateRange, hull } from '../market/ranges.js';
import { readBars, seriesOf } from '../store/bars/read.js';
import { readLedger } from '../store/coverage/ledger.js';
import type { Db } from '../store/database.js';
import type { FileSeries } from './file-scan.js';
import type { Owners } from './owners.js';
import type { Reading } from './reading.js';

/** Fewer bars that differ may be corrections, and not another adjustment. */
const MIN_DIFFERING = 3;
/** Two adjustments differ most in their earliest bars, so the first few that agree settle it. */
const ENOUGH_SHARED = 20;
const DAYS_A_READ = { '1d': 366, '1m': 7 };

/** A symbol whose bars would stand beside stored ones that are, or may be, adjusted differently. */
export interface Splice {
  readonly ticker: string;
  readonly isCertain: boolean;
}

/** A symbol's rows in a file that are one instrument's. */
interface Part {
  readonly series: FileSeries;
  readonly id: number;
  readonly days: DateRange;
}

const keyOf = ({ date, time }: Bar): number => time ?? Date.parse(date);

/** Allows for rounding to cents, but not for a dividend of a tenth of a percent. */
function isSamePrice(a: number, b: number): boolean {
  const share = Math.abs(a / b - 1);
  return share < 1e-4 || (share < 0.002 && Math.abs(a - b) < 0.0101);
}

function partsOf(series: FileSeries, owners: Owners): Part[] {
  const ids = series.stretches.map(({ to }) => owners.ofRun(series, to)?.id);
  return [...new Set(ids)].flatMap((id) =>
    id === undefined
      ? []
      : [{ series, id, days: present(hull(series.stretches.filter((_, at) => ids[at] === id))) }],
  );
}

async function* storedBars(
  db: Db,
  source: string,
  { clock: { timeframe } }: Reading,
  id: number,
  days: DateRange,
): AsyncGenerator<SourcedBar> {
  const series = (await seriesOf(db, id)).filter(
    (each) => each.source === source && each.dataset === timeframe,
  );
  for (let from = days.from; from <= days.to; from = addDays(from, DAYS_A_READ[timeframe])) {
    const range = { from, to: earlier(days.to, addDays(from, DAYS_A_READ[timeframe] - 1)) };
    for (const bars of await readBars(db, timeframe, [{ series, range, withExcluded: true }]))
      for (let row = 0; row < bars.length; row++) yield sourcedBarAt(bars, row);
  }
}

/** Those of the rows that would be stored, in order of time. */
function* closesInFile(
  { spool, clock }: Reading,
  { key, hasVolume }: FileSeries,
): Generator<[number, number], void> {
  for (const raw of spool.rowsOf(key)) {
    const bar = new BarCursor(clock.place(raw, false, hasVolume));
    for (; bar.row < raw.length; bar.row++) if (isValidRow(bar.bars, bar.row)) yield [keyOf(bar), bar.close];
  }
}

/** There is none if the file agrees with the stored bars that it shares, or replaces every one. */
async function spliceOf(
  db: Db,
  source: string,
  reading: Reading,
  { series, id, days }: Part,
  stored: DateRange,
): Promise<Splice | undefined> {
  const [overlap] = clip([days], stored);
  const closes = closesInFile(reading, series);
  let own = closes.next().value;
  let leavesSome = stored.from < days.from || days.to < stored.to;
  let [shared, differing] = [0, 0];
  for await (const bar of overlap ? storedBars(db, source, reading, id, overlap) : []) {
    while (own && own[0] < keyOf(bar)) own = closes.next().value;
    if (own?.[0] !== keyOf(bar)) {
      leavesSome = true;
      continue;
    }
    shared++;
    if (!isSamePrice(own[1], bar.close)) differing++;
    if (shared >= ENOUGH_SHARED && (leavesSome || differing * 2 < shared)) break;
  }
  if (!leavesSome || differing * 2 < shared) return undefined;
  return { ticker: series.ticker, isCertain: differing >= MIN_DIFFERING };
}

/** @param isConfirmed Whether the user has said that they are adjusted alike, which stands unless disproved. */
export async function firstSplice(
  db: Db,
  source: string,
  reading: Reading,
  owners: Owners,
  isConfirmed: boolean,
): Promise<Splice | undefined> {
  if (reading.basis === 'raw') return undefined;
  const parts = reading.scan.allSeries.flatMap((series) => partsOf(series, owners));
  const ledger = await readLedger(
    db,
    reading.clock.timeframe,
    [source],
    parts.map(({ id }) => id),
  );
  for (const part of parts) {
    const { firstBar: from, lastBar: to } = ledger.get(part.id)?.[0] ?? {};
    const splice = from && to && (await spliceOf(db, source, reading, part, { from, to }));
    if (splice && (splice.isCertain || !isConfirmed)) return splice;
  }
  return undefined;
}
