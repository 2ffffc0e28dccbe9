// Which days of an instrument's corporate actions a source is asked for. Pure.

import { daysBetween, earlier, localDate, NEW_YORK } from '../../market/dates.js';
import { ALL_TIME, clip, type DateRange, type DateRanges, subtract, union } from '../../market/ranges.js';
import type { Provider } from '../../providers/provider.js';
import type { Coverage } from '../../store/coverage/ledger.js';
import type { Job } from '../contract.js';
import type { Horizon } from './horizon.js';
import { daysIn, toReread, wantedActions, wantedEnding } from './missing.js';

/** A source that takes a request for each symbol is asked about spin-offs in runs of up to so many. */
const MOST_ASKED_SINGLY = 500;
/** And by a daily run, only once this many days have gone without. An odd step in the price does not wait. */
const CATCH_UP_DAYS = 28;

interface ActionRecords {
  /** From the instrument's first bar to its last, or the days of a planned batch. */
  readonly bars: DateRange | undefined;
  readonly isPlanned: boolean;
  /** The ledger's rows for every source, and for the one that is to be asked. */
  readonly coverage: readonly Coverage[];
  readonly own: Coverage | undefined;
  readonly omitSpinOffs: readonly string[];
  /** How many with bars the run has. */
  readonly instruments: number;
  readonly secondOpinion: boolean;
  readonly horizon: Horizon;
  /** The wanted days that some rows of the ledger leave for this source. */
  missing(wanted: DateRanges, coverage: readonly Coverage[]): DateRanges;
}

/** The days for which no source that shows spin-offs has answered, if they are worth a request of their own. */
function blindToSpinOffs(job: Job, bars: DateRange, records: ActionRecords): DateRanges {
  const { coverage, omitSpinOffs, instruments } = records;
  if (instruments > MOST_ASKED_SINGLY) return [];
  const showing = coverage.filter(({ source }) => !omitSpinOffs.includes(source));
  const blind = subtract([bars], daysIn(showing, 'fetched'));
  const days = blind.reduce((sum, { from, to }) => sum + daysBetween(from, to), 0);
  if (job.type !== 'dailyEod') return blind;
  // A symbol that the source has turned down is not tried again every day.
  return days >= CATCH_UP_DAYS ? subtract(blind, records.own?.failed ?? []) : [];
}

/**
 * Every source stands in for the days that no other has. Besides, no source lists every kind of event, so one
 * that answers for many tickers at once is asked for all days, and any other where spin-offs would go unseen.
 */
export function missingActions(job: Job, provider: Provider, records: ActionRecords): DateRanges {
  const { bars, coverage, horizon, missing } = records;
  if (!bars) return [];
  const own = records.own?.carried ? [records.own] : [];
  const due = { from: bars.from, to: earlier(bars.to, horizon.finished) };
  const again = clip(toReread(records.own), due);
  if (records.isPlanned) return union(missing([bars], own), again);

  const { actionKinds, tickersPerActionQuery } = provider;
  const wanted = union(
    tickersPerActionQuery > 1 || records.secondOpinion
      ? wantedActions(job.range, own, [bars])
      : actionKinds.includes('spin_off')
        ? blindToSpinOffs(job, bars, records)
        : [],
    actionKinds.includes('merger') ? wantedEnding(job.range, bars) : [],
  );
  const reach = { ...ALL_TIME, ...provider.reach('1d', localDate(job.startedAt, NEW_YORK)) };
  return union(
    missing(wantedActions(job.range, coverage, [bars]), coverage),
    clip(union(missing(wanted, own), again), reach),
  );
}
