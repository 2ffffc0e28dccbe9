// Rows that a source sends in the same state every time, so that asking again would leave a run incomplete for ever.

import type { Bar, RawBar } from '../../market/bar.js';
import { FIELD } from '../../market/bar-buffer.js';
import { fillIn, isBlank } from '../../market/partial-bar.js';
import { includes } from '../../market/ranges.js';
import { sessionsItWouldHide } from '../../store/bars/partial-bars.js';
import type { IngestContext } from '../context.js';
import { reachOf } from '../plan/pass.js';
import type { Survey, Target } from '../plan/survey.js';
import type { Harvest } from './harvest.js';
import type { Intake, Reject } from './intake.js';
import { validateBar } from './validate.js';

/**
 * Takes two kinds of row out of the intake's rejects, so that they no longer cost their day. A blank row of a
 * settled day is no data. A row that lacks its open, high or low is stored filled in, and goes to quarantine as it
 * came. A later source may have a whole daily bar, so it gets one chance first.
 */
export async function acceptFlawedRows(
  { database, providers }: IngestContext,
  survey: Survey,
  harvest: Harvest,
  targets: readonly Target[],
  intake: Intake,
): Promise<void> {
  if (![...intake.deliveries.values()].some(({ rejects }) => rejects.length > 0)) return;
  const { source } = harvest;
  const { job } = survey;
  const later = job.sources
    .slice(job.sources.indexOf(source) + 1)
    .flatMap((name) => providers.get(name) ?? []);
  const isDaily = harvest.dataset === '1d';
  // A reply with nothing but blanks may be the source's fault, and not a day without trades.
  const hasBars = [...intake.deliveries.values()].some(({ rows }) => rows.length > 0);

  for (const { instrument, span, missing } of targets) {
    const delivery = intake.deliveries.get(span.ticker);
    if (!delivery?.rejects.length) continue;
    const { failed = [], firstBar, lastBar } = survey.coverage(instrument.id, source) ?? {};
    const others = isDaily ? later.filter((provider) => provider.carries(span.ticker)) : [];
    const accepted = new Set<Reject>();
    const partial: { reject: Reject; bar: Bar }[] = [];
    for (const reject of delivery.rejects) {
      const { raw } = reject;
      if (!raw || !includes(missing, raw.date)) continue;
      const isRetry = includes(failed, raw.date);
      if (!isRetry && others.some((provider) => reachOf(provider, job).from <= raw.date)) continue;
      const isSettled = raw.date <= harvest.horizons[instrument.calendar].settled.to;
      // A retry may ask for the blank days alone, and then the source's stored bars on each side vouch for it.
      const isBetweenBars = firstBar && lastBar && firstBar < raw.date && raw.date < lastBar;
      if (isBlank(raw) && isSettled && (hasBars || (isRetry && isBetweenBars))) accepted.add(reject);
      const bar = filledBar(raw);
      if (bar) partial.push({ reject, bar });
    }

    const bars = partial.map(({ bar }) => bar);
    const held =
      isDaily && bars.length > 0
        ? await sessionsItWouldHide(database.db, instrument.id, source, bars)
        : new Set();
    // Of two rows for one time the later wins, but never a partial one over a whole one.
    const whole = new Set(
      bars.length > 0 ? delivery.rows.map((row) => harvest.bars.get(row, FIELD.key)) : [],
    );
    for (const { reject, bar } of partial) {
      accepted.add(reject);
      harvest.reject(reject.fetch, instrument, reject);
      if (!held.has(bar.date) && !whole.has(bar.time ?? Date.parse(bar.date)))
        delivery.rows.push(harvest.bars.add(bar, reject.fetch));
    }
    delivery.rejects = delivery.rejects.filter((reject) => !accepted.has(reject));
  }
}

function filledBar(raw: RawBar): Bar | undefined {
  const filled = fillIn(raw);
  const bar = filled && validateBar(filled);
  return typeof bar === 'string' ? undefined : bar;
}
