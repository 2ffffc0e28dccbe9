import { present } from '../../base/errors.js';
import { addDays, earlier } from '../../market/dates.js';
import { clip, type DateRange, hull } from '../../market/ranges.js';
import type { Db } from '../../store/database.js';
import { readLedger } from '../../store/ledger.js';
import { readBars, seriesOf } from '../../store/read-bars.js';
import type { Owners } from './owners.js';
import type { Reading } from './reading.js';
import type { Track } from './survey.js';

/** Fewer bars that differ are corrections, and not another adjustment. */
const MIN_SHARED = 3;
const DAYS_COMPARED = 30;
const TOLERANCE = 0.002;

/** Whether the file's closes are those that are stored, where it has the same bars. Undefined if too few are shared. */
async function agrees(
  db: Db,
  source: string,
  { spool, clock }: Reading,
  track: Track,
  id: number,
  range: DateRange,
): Promise<boolean | undefined> {
  const { timeframe } = clock;
  const series = (await seriesOf(db, id)).filter(
    (each) => each.source === source && each.dataset === timeframe,
  );
  const bars = await readBars(db, series, {
    timeframe,
    range: { from: range.from, to: earlier(range.to, addDays(range.from, DAYS_COMPARED)) },
    asOf: undefined,
    withExcluded: true,
  });
  const closes = new Map(bars.map(({ date, time, close }) => [time ?? date, close]));
  let [shared, differing] = [0, 0];
  for (const quote of spool.quotes(track.key)) {
    const { date, time } = clock.place(quote, false);
    const stored = closes.get(time ?? date);
    if (stored === undefined) continue;
    if (Math.abs(quote.close / stored - 1) > TOLERANCE) differing++;
    if (++shared === closes.size) break;
  }
  if (differing >= MIN_SHARED && differing * 2 > shared) return false;
  return shared > 0 && differing * 2 < shared ? true : undefined;
}

/**
 * Where adjusted bars would join others in a source. Two files need not fit together, as each is adjusted up to
 * the day that it was saved.
 */
export async function splicesIn(
  db: Db,
  source: string,
  reading: Reading,
  owners: Owners,
): Promise<{ unproven: string[]; contradicted?: string }> {
  const unproven: string[] = [];
  if (reading.basis === 'raw') return { unproven };
  const { tracks } = reading.survey;
  const ledger = await readLedger(
    db,
    reading.clock.timeframe,
    [source],
    tracks.flatMap((track) => owners.present(track)?.id ?? []),
  );
  for (const track of tracks) {
    const id = owners.present(track)?.id ?? -1;
    const { firstBar, lastBar } = ledger.get(id)?.[0] ?? {};
    const stored = firstBar && lastBar ? { from: firstBar, to: lastBar } : undefined;
    const own = present(hull(track.stretches));
    if (!stored || (own.from <= stored.from && stored.to <= own.to)) continue;
    const [shared] = clip([own], stored);
    const verdict = shared && (await agrees(db, source, reading, track, id, shared));
    if (verdict === false) return { unproven, contradicted: track.ticker };
    if (!verdict) unproven.push(track.ticker);
  }
  return { unproven };
}
