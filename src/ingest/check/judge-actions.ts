import { groupBy } from '../../base/group.js';
import { memoize } from '../../base/memo.js';
import {
  type ActionListName,
  type CorporateAction,
  isEnding,
  listOf,
} from '../../market/corporate-action.js';
import { addDays, type IsoDate } from '../../market/dates.js';
import { ENDING_DAYS } from '../../market/events/endings.js';
import { hadTicker, type Instrument, TickerIndex, tickersOf } from '../../market/instrument.js';
import {
  ALL_TIME,
  clip,
  type DateRange,
  type DateRanges,
  day,
  hull,
  includes,
  subtract,
  union,
} from '../../market/ranges.js';
import type { ActionReply } from '../../providers/provider.js';
import type { Db } from '../../store/database.js';
import { instrumentsByTicker } from '../../store/symbols/instruments.js';
import type { Horizon } from '../plan/horizon.js';
import type { Target } from '../plan/work-left.js';
import type { FetchedBatch } from './fetched-batch.js';

interface ActionAnswer {
  readonly range: DateRange;
  readonly fetch: number;
  readonly reply: ActionReply;
  /** Who else has held the targets' tickers. Given for a source that files by the ticker of the day, and was asked under each. */
  readonly holders?: TickerIndex;
}

/** Everyone who has held a ticker that one of the instruments had for only part of the time. */
export async function otherHolders(db: Db, instruments: readonly Instrument[]): Promise<TickerIndex> {
  const shared = instruments.flatMap(({ tickers }) =>
    tickers.flatMap(({ ticker, from, to }) => (from === ALL_TIME.from && to === ALL_TIME.to ? [] : ticker)),
  );
  return new TickerIndex(shared.length > 0 ? await instrumentsByTicker(db, shared) : []);
}

/**
 * Whether an action that was filed under one of an instrument's tickers may be its own. Sources move a whole
 * history to a new ticker, and go on using an old one. The prices have the last word on those.
 */
function mayBeOwn(
  instrument: Instrument,
  ticker: string,
  action: CorporateAction,
  holders: TickerIndex,
): boolean {
  const { exDate, kind } = action;
  if (hadTicker(instrument, ticker, exDate)) return true;
  const holder = holders.on(ticker, exDate);
  const life = hull(instrument.tickers) ?? ALL_TIME;
  if (exDate > life.to) {
    const isTaken = holder?.tickers.some(({ from }) => addDays(life.to, 1) < from && from <= exDate);
    return (
      isEnding(action) && ticker === instrument.symbol && !isTaken && exDate <= addDays(life.to, ENDING_DAYS)
    );
  }
  // Only a split is large enough for the prices to tell whose it is.
  return exDate >= life.from && (holder === undefined || kind === 'split');
}

function rowsOf(instrument: Instrument, { reply, holders }: ActionAnswer): CorporateAction[] {
  if (!holders) return [...(reply.actions.get(instrument.symbol) ?? [])];
  return tickersOf(instrument).flatMap((ticker) =>
    (reply.actions.get(ticker) ?? [])
      .filter((action) => mayBeOwn(instrument, ticker, action, holders))
      .map((action) => ({ ...action, ticker })),
  );
}

/**
 * Enters the targets' corporate actions in the batch, each row as it came.
 * @param trusted Whether to believe an empty reply, because bars came with it or the user forced the run.
 */
export function gatherActions(
  batch: FetchedBatch,
  targets: readonly Target[],
  answer: ActionAnswer,
  trusted = false,
): void {
  const { range, fetch, reply, holders } = answer;
  const listed = new Set([...reply.actions.values()].flat().map(({ kind }) => listOf(kind)));
  const unreadableByTicker = groupBy(reply.unreadable, ({ ticker }) => ticker);
  for (const row of unreadableByTicker.get(null) ?? []) batch.reject(fetch, null, row);

  // Windows may start earlier, but a plan's limit could have cut that part short.
  const spokenOn = memoize(({ finished }: Horizon): Record<ActionListName, DateRanges> => {
    const asked = { from: range.from, to: finished };
    return { split: clip([reply.windows.split], asked), dividend: clip([reply.windows.dividend], asked) };
  });

  const coverable = memoize(({ calendar }: Horizon) =>
    memoize((days: DateRanges) => calendar.trim(clip(days, reply.windows.dividend))),
  );

  for (const instrument of new Set(targets.map((target) => target.instrument))) {
    const horizon = batch.horizons[instrument.calendar];
    const result = batch.of(instrument, 'actions');
    const since = holders ? { ...ALL_TIME, from: instrument.tickers[0]?.from ?? ALL_TIME.from } : ALL_TIME;
    const heldOn = (ticker: string, date: IsoDate | undefined): boolean =>
      !holders || !date ? ticker === instrument.symbol : hadTicker(instrument, ticker, date);
    const unreadable = tickersOf(instrument).flatMap(
      (ticker) => unreadableByTicker.get(ticker)?.filter(({ date }) => heldOn(ticker, date)) ?? [],
    );
    const doubtful = union(unreadable.map(({ date }) => (date ? day(date) : ALL_TIME)));
    for (const row of unreadable) {
      batch.reject(fetch, instrument, row);
      const reason = `sent an unreadable ${row.kind?.replace('_', '-')} (${row.reason}), which is in quarantine`;
      result.fail(clip([range], row.date ? day(row.date) : range), reason);
    }

    const spoken = (list: ActionListName): DateRanges =>
      subtract(clip(spokenOn(horizon)[list], since), doubtful);
    result.markCovered(coverable(horizon)(spoken('split')));

    // A list with nothing in it at all could be a glitch, so it withdraws nothing.
    const exhaustive = (list: ActionListName): DateRanges =>
      trusted || listed.has(list) ? spoken(list) : [];
    // Several replies in a batch can speak of one instrument. The later wins where they overlap.
    const before = batch.actions.get(instrument.id);
    batch.actions.set(instrument.id, {
      instrumentId: instrument.id,
      fetch,
      actions: [
        ...rowsOf(instrument, answer),
        ...(before?.actions ?? []).filter(
          ({ kind, exDate }) => !includes([reply.windows[listOf(kind)]], exDate),
        ),
      ],
      exhaustive: { split: exhaustive('split'), dividend: exhaustive('dividend') },
    });
  }
}
