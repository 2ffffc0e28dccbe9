// Holes: the days of the wanted history that no source has delivered.

import { count, someOf } from '../../base/words.js';
import { type IsoDate, utcDate } from '../../market/dates.js';
import type { Instrument } from '../../market/instrument.js';
import {
  ALL_TIME,
  clip,
  type DateRange,
  type DateRanges,
  day,
  describeRanges,
  intersect,
  subtract,
  union,
} from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { PROVIDER_NAMES } from '../../providers/registry.js';
import { MARKET, readLedger } from '../../store/coverage/ledger.js';
import type { Db } from '../../store/database.js';
import { quarantinedSessions } from '../../store/runs/quarantine.js';
import { loadCalendars } from '../../store/symbols/closures.js';
import { listingDates } from '../../store/symbols/listing-dates.js';
import type { Job } from '../contract.js';
import { daysIn } from './missing.js';
import { imaginedBackfill } from './outstanding.js';
import { WorkLeft } from './work-left.js';

/** History that some symbols should have, from a day to the present. */
export interface Want {
  readonly scope: Job['scope'];
  readonly timeframe: Timeframe;
  readonly from: IsoDate;
  readonly isFromSpec?: boolean;
  /** Nothing has set out to fill it, so only days that a run asked for in vain are holes. */
  readonly isOptional?: boolean;
}

export interface Hole {
  readonly want: Want;
  /** Undefined for the whole market. */
  readonly instrument: Instrument | undefined;
  readonly bars: DateRanges;
  /** The days that have bars, but whose corporate actions are not known. */
  readonly actions: DateRanges;
  /** What each source said when it was last asked for these days. */
  readonly errors: readonly string[];
}

const HOLES_NAMED = 5;

interface HoleFilter {
  /** Only these instruments, each with its own share of a hole in the market. */
  readonly ids?: readonly number[];
  /** Also the session that has just closed, which is otherwise the daily run's until it is due. */
  readonly withNewest?: boolean;
}

/** At most one for each instrument and timeframe, so give the longest wants first. */
export async function findHoles(
  db: Db,
  wants: readonly Want[],
  now: number,
  filter: HoleFilter = {},
): Promise<Hole[]> {
  const holes = new Map<string, Hole>();
  for (const want of wants) {
    for (const hole of await holesOf(db, want, now, filter)) {
      const key = `${want.timeframe} ${hole.instrument?.id}`;
      if (!holes.has(key)) holes.set(key, hole);
    }
  }
  return [...holes.values()];
}

/** Cheaper than reading the ledger, which most daily runs are thus spared. */
async function anyFailed(
  db: Db,
  ids: readonly number[],
  timeframe: Timeframe,
  range: DateRange,
): Promise<boolean> {
  for (const dataset of [timeframe, 'actions'] as const) {
    const ledger = await readLedger(db, dataset, PROVIDER_NAMES, ids);
    if (clip(daysIn([...new Set(ledger.values())].flat(), 'failed'), range).length > 0) return true;
  }
  return false;
}

async function holesOf(db: Db, want: Want, now: number, { ids, withNewest }: HoleFilter): Promise<Hole[]> {
  const { timeframe, from } = want;
  const range = { from, to: utcDate(now) };
  const wanted = ids && want.scope !== 'market' ? new Set(want.scope) : undefined;
  const scope = ids?.filter((id) => wanted?.has(id) ?? true) ?? want.scope;
  if (scope.length === 0) return [];
  const subjects = want.scope === 'market' || scope === 'market' ? [MARKET] : scope;
  if (want.isOptional && !(await anyFailed(db, subjects, timeframe, range))) return [];
  const job = { ...imaginedBackfill(scope, range, PROVIDER_NAMES, now), timeframe };
  const [bars, actions, rejected] = await Promise.all([
    WorkLeft.of(db, job, timeframe),
    WorkLeft.of(db, job, 'actions'),
    quarantinedSessions(db, timeframe, range),
  ]);
  const { XNYS, ANY } = bars.horizons;
  const lastWanted = withNewest
    ? { XNYS: XNYS.last, ANY: ANY.last }
    : { XNYS: (await loadCalendars(db)).XNYS.lastDue(now), ANY: ANY.settled.to };

  /** A day that is fetched and only waits for its second reading is no hole. */
  const unfetched = (
    workLeft: WorkLeft,
    instrument: Instrument | undefined,
    days: DateRanges,
  ): DateRanges => {
    const name = instrument?.calendar ?? 'XNYS';
    const due = clip(days, { from: ALL_TIME.from, to: lastWanted[name] });
    const id = instrument?.id ?? MARKET;
    // A symbol's share of the market's days is cut to the market's own hole below.
    const isOptional = want.isOptional && !(instrument && want.scope === 'market' && workLeft === bars);
    const owed = isOptional ? intersect(due, daysIn(workLeft.records.ledger.get(id) ?? [], 'failed')) : due;
    return bars.horizons[name].calendar.trim(subtract(owed, daysIn(workLeft.counted(id), 'fetched')));
  };
  const hole = (instrument: Instrument | undefined, days: Pick<Hole, 'bars' | 'actions'>): Hole => {
    const id = instrument?.id ?? MARKET;
    return {
      want,
      instrument,
      ...days,
      errors: [...new Set([...errorsOf(bars, id, days.bars), ...errorsOf(actions, id, days.actions)])],
    };
  };

  let market: DateRanges | undefined;
  if (want.scope === 'market') {
    const whole = ids ? await WorkLeft.of(db, { ...job, scope: [MARKET] }, timeframe, range) : bars;
    market = unfetched(whole, undefined, whole.marketGaps());
  }
  const gapsIn = (workLeft: WorkLeft): Map<number, DateRanges> =>
    new Map(
      workLeft
        .gaps()
        .map(({ instrument, missing }) => [instrument.id, unfetched(workLeft, instrument, missing)]),
    );
  const [barGaps, actionGaps] = [gapsIn(bars), gapsIn(actions)];
  if (!ids && market?.length) {
    const days = union([...new Set(actionGaps.values())].flat());
    return [hole(undefined, { bars: market, actions: days })];
  }
  const listed = await listingDates(
    db,
    [...barGaps].flatMap(([id, days]) => (days.length > 0 ? id : [])),
  );

  return bars.instruments.flatMap((instrument) => {
    const { id, calendar } = instrument;
    if (!(barGaps.has(id) || actionGaps.has(id)) || (market && calendar !== 'XNYS')) return [];
    const own = barGaps.get(id) ?? [];
    // In a market, a symbol lacks the days that the market lacks, and those on which it failed by itself.
    const owed = market ? intersect(own, union(market, daysIn(bars.counted(id), 'failed'))) : own;
    const life = clip(owed, { from: listed.get(id) ?? ALL_TIME.from, to: ALL_TIME.to });
    // A row in quarantine was delivered, and is the quality check's to mend.
    const missing = subtract(life, union(rejected.get(id)?.map(day) ?? []));
    const days = { bars: bars.horizons[calendar].calendar.trim(missing), actions: actionGaps.get(id) ?? [] };
    return days.bars.length + days.actions.length > 0 ? [hole(instrument, days)] : [];
  });
}

function errorsOf(workLeft: WorkLeft, id: number, days: DateRanges): string[] {
  return (workLeft.records.ledger.get(id) ?? []).flatMap(({ source, failed, error }) =>
    error && intersect(days, failed).length > 0 ? `${source}: ${error}` : [],
  );
}

export function symbolOf({ instrument }: Hole): string {
  return instrument?.symbol ?? 'the whole market';
}

export function describeDays({ want, bars, actions }: Pick<Hole, 'want' | 'bars' | 'actions'>): string {
  return [
    bars.length > 0 && `${want.timeframe === '1m' ? 'minute bars, ' : ''}${describeRanges(bars)}`,
    actions.length > 0 && `corporate actions, ${describeRanges(actions)}`,
  ]
    .filter(Boolean)
    .join('; ');
}

/** Names the first few, with their days. */
export function describeHoles(holes: readonly Hole[]): string {
  const named = holes.map((hole, at) =>
    at < HOLES_NAMED ? `${symbolOf(hole)} (${describeDays(hole)})` : '',
  );
  return `${count(holes.length, 'hole')} in the history: ${someOf(named, HOLES_NAMED)}`;
}
