import { memoize } from '../base/memo.js';
import type { ActionKind, CorporateAction } from '../market/corporate-action.js';
import {
  ALL_TIME,
  clip,
  type DateRange,
  type DateRanges,
  day,
  includes,
  subtract,
  union,
} from '../market/ranges.js';
import type { ActionReply } from '../providers/provider.js';
import type { Harvest } from './harvest.js';
import type { Horizon } from './horizon.js';
import type { Target } from './survey.js';

/** One entry for each kind, day and currency. Dividends add up; splits multiply, unless one is a repeat. */
function combine(actions: CorporateAction[]): CorporateAction[] {
  if (actions.length < 2) return actions;
  const events = new Map<string, CorporateAction>();
  for (const action of actions) {
    const key = [action.kind, action.exDate, action.currency].join();
    const before = events.get(key)?.value;
    if (before === undefined) events.set(key, action);
    else if (action.kind === 'dividend')
      events.set(key, { ...action, value: Number((before + action.value).toPrecision(13)) });
    else if (before !== action.value) events.set(key, { ...action, value: before * action.value });
  }
  return [...events.values()];
}

/**
 * Enters the targets' splits and dividends in the harvest.
 * @param trusted Whether to believe an empty reply, because bars came with it or the user forced the run.
 */
export function gatherActions(
  harvest: Harvest,
  targets: readonly Target[],
  answer: { range: DateRange; fetch: number; reply: ActionReply },
  trusted = false,
): void {
  const { range, fetch, reply } = answer;
  const listed = new Set([...reply.actions.values()].flat().map(({ kind }) => kind));
  for (const row of reply.unreadable) if (row.ticker === null) harvest.reject(fetch, null, row);

  // Windows may start earlier, but a plan's limit could have cut that part short.
  const spokenOn = memoize(({ finished }: Horizon): Record<ActionKind, DateRanges> => {
    const asked = { from: range.from, to: finished };
    return { split: clip([reply.windows.split], asked), dividend: clip([reply.windows.dividend], asked) };
  });

  const vouchable = memoize(({ calendar }: Horizon) =>
    memoize((days: DateRanges) => calendar.trim(clip(days, reply.windows.dividend))),
  );

  for (const { instrument, span } of targets) {
    const horizon = harvest.horizons[instrument.calendar];
    const harvested = harvest.of(instrument, 'actions');
    const unreadable = reply.unreadable.filter(
      ({ ticker, date }) => ticker === span.ticker && (!date || includes([span], date)),
    );
    const doubtful = union(unreadable.map(({ date }) => (date ? day(date) : ALL_TIME)));
    for (const row of unreadable) {
      harvest.reject(fetch, instrument, row);
      const reason = `sent an unreadable ${row.kind} (${row.reason}), which is in quarantine`;
      harvested.fail(clip([range], row.date ? day(row.date) : range), reason);
    }

    const spoken = (kind: ActionKind): DateRanges => subtract(clip(spokenOn(horizon)[kind], span), doubtful);
    harvested.vouch(vouchable(horizon)(spoken('split')));

    // A reply with nothing in it at all could be a glitch, so it withdraws nothing.
    const exhaustive = (kind: ActionKind): DateRanges => (trusted || listed.has(kind) ? spoken(kind) : []);
    const key = `${instrument.id} ${span.ticker} ${span.from}`;
    harvest.actions.set(key, {
      instrumentId: instrument.id,
      fetch,
      actions: combine([
        ...(reply.actions.get(span.ticker) ?? []).filter(({ exDate }) => includes([span], exDate)),
        // Several replies in a batch can speak of one ticker. The later wins where they overlap.
        ...(harvest.actions.get(key)?.actions ?? []).filter(
          ({ kind, exDate }) => !includes([reply.windows[kind]], exDate),
        ),
      ]),
      exhaustive: { split: exhaustive('split'), dividend: exhaustive('dividend') },
    });
  }
}
