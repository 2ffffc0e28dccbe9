import { UsageError } from '../base/errors.js';
import { type Adjustment, BASIS_WORDS } from '../market/adjust.js';
import { earlier, type IsoDate, later } from '../market/dates.js';
import { ALL_TIME, type DateRange } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import type { StoredSeries } from '../store/bars/read.js';
import type { BatchedReads } from '../store/batched-reads.js';

interface Wanted {
  readonly timeframe: Timeframe;
  readonly adjust: Adjustment;
  readonly source?: string;
  readonly from?: IsoDate;
  readonly to?: IsoDate;
}

interface Choice {
  /** Traded series, best first, or else a single one that arrived adjusted. */
  readonly series: StoredSeries[];
  readonly warnings: string[];
}

/** Prices of unknown basis are most often adjusted for splits, and are served as such with a warning. */
function servedAs({ basis }: StoredSeries): Adjustment {
  return basis === 'unknown' ? 'split' : basis;
}

function flagsFor(series: StoredSeries): string {
  return `--source ${series.source} --adjust ${servedAs(series)}`;
}

function asStored(symbol: string, series: StoredSeries, adjust: Adjustment): Choice {
  const { source, basis } = series;
  const doubt = basis === 'unknown' ? 'They may or may not be adjusted' : 'They are not the traded prices';
  const warning = `The bars of ${symbol} from ${source} are ${BASIS_WORDS[basis]}, and are given as they arrived. ${doubt}.`;
  return { series: [series], warnings: basis === adjust ? [] : [warning] };
}

/** Whether a series has wanted days before or after all of the traded ones. */
function reachesPast(
  { firstBar, lastBar }: StoredSeries,
  traded: readonly StoredSeries[],
  { from, to }: DateRange,
): boolean {
  if (!firstBar || !lastBar) return false;
  const [first, last] = [later(firstBar, from), earlier(lastBar, to)];
  return (
    traded.every((each) => !each.firstBar || first < each.firstBar) ||
    traded.every((each) => !each.lastBar || each.lastBar < last)
  );
}

function importedBarsNotice(symbol: string, series: StoredSeries): string {
  return `${symbol} has imported bars ${BASIS_WORDS[series.basis]}, which are read with ${flagsFor(series)}.`;
}

function best(symbol: string, candidates: readonly StoredSeries[], wanted: Wanted): Choice {
  const { adjust, from = ALL_TIME.from, to = ALL_TIME.to } = wanted;
  const inRange = candidates.filter(
    ({ firstBar, lastBar }) => firstBar && lastBar && firstBar <= to && from <= lastBar,
  );
  const traded = candidates.filter(({ basis }) => basis === 'raw');
  if (inRange.some(({ basis }) => basis === 'raw')) {
    const longer = inRange.filter((each) => reachesPast(each, traded, { from, to }));
    return {
      series: traded,
      warnings: longer.map((each) => `${importedBarsNotice(symbol, each)} They have days that these lack.`),
    };
  }
  // With any traded bars, two reads of different days must not come from different bases.
  const fitting = traded.length > 0 ? [] : candidates.filter((each) => servedAs(each) === adjust);
  const chosen = fitting.find(({ basis }) => basis === adjust) ?? fitting[0];
  const { series, warnings } = chosen ? asStored(symbol, chosen, adjust) : { series: traded, warnings: [] };
  const others = inRange.filter((each) => each !== chosen).map((each) => importedBarsNotice(symbol, each));
  return { series, warnings: [...warnings, ...others] };
}

/** The series that a read takes its bars from. Those that arrived adjusted are never mixed, nor adjusted again. */
export async function chooseSeries(
  reads: BatchedReads,
  symbol: string,
  stored: readonly StoredSeries[],
  wanted: Wanted,
): Promise<Choice> {
  const { source, timeframe, adjust } = wanted;
  const candidates = stored.filter(({ dataset, firstBar }) => dataset === timeframe && firstBar !== null);
  if (source === undefined) return best(symbol, candidates, wanted);
  const named = candidates.find((each) => each.source === source);
  if (!named) {
    const names = await reads.sourceNames();
    if (names.includes(source)) return { series: [], warnings: [] };
    throw new UsageError(
      `There is no source ${JSON.stringify(source.slice(0, 40))}. Use one of ${names.join(', ')}.`,
    );
  }
  if (named.basis === 'raw') return { series: [named], warnings: [] };
  if (adjust === 'raw' || adjust === servedAs(named)) return asStored(symbol, named, adjust);
  throw new UsageError(
    `Bars from ${source} arrived ${named.basis === 'unknown' ? 'with no known basis' : BASIS_WORDS[named.basis]}, so Barkeep does not adjust them. Read them with ${flagsFor(named)}.`,
  );
}
