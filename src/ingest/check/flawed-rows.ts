// Rows that a source sends in the same state every time, so that asking again would leave a run incomplete for ever.

import type { Bar, RawBar } from '../../market/bar.js';
import { fillIn, isBlank } from '../../market/partial-bar.js';
import { includes } from '../../market/ranges.js';
import { sessionsItWouldHide } from '../../store/bars/partial-bars.js';
import type { IngestContext } from '../context.js';
import { reachOf } from '../plan/pass.js';
import type { Target, WorkLeft } from '../plan/work-left.js';
import type { FetchedBatch } from './fetched-batch.js';
import { validateBar } from './validate.js';
import type { Reject, ValidatedReplies } from './validated-replies.js';

/**
 * Takes two kinds of row out of the replies' rejects, so that they no longer cost their day. A blank row of a
 * settled day is no data. A row that lacks its open, high or low is stored filled in, and goes to quarantine as it
 * came. A later source may have a whole daily bar, so it gets one chance first.
 */
export async function acceptFlawedRows(
  { database, providers }: IngestContext,
  workLeft: WorkLeft,
  batch: FetchedBatch,
  targets: readonly Target[],
  replies: ValidatedReplies,
): Promise<void> {
  if (![...replies.byTicker.values()].some(({ rejects }) => rejects.length > 0)) return;
  const { source } = batch;
  const { job } = workLeft;
  const later = job.sources
    .slice(job.sources.indexOf(source) + 1)
    .flatMap((name) => providers.get(name) ?? []);
  const isDaily = batch.dataset === '1d';
  // A reply with nothing but blanks may be the source's fault, and not a day without trades.
  const hasBars = [...replies.byTicker.values()].some(({ rows }) => rows.length > 0);

  for (const { instrument, span, missing } of targets) {
    const received = replies.byTicker.get(span.ticker);
    if (!received?.rejects.length) continue;
    const { failed = [], firstBar, lastBar } = workLeft.coverage(instrument.id, source) ?? {};
    const others = isDaily ? later.filter((provider) => provider.carries(span.ticker)) : [];
    const accepted = new Set<Reject>();
    const partial: { reject: Reject; bar: Bar }[] = [];
    for (const reject of received.rejects) {
      const { raw } = reject;
      if (!raw || !includes(missing, raw.date)) continue;
      const isRetry = includes(failed, raw.date);
      if (!isRetry && others.some((provider) => reachOf(provider, job).from <= raw.date)) continue;
      const isSettled = raw.date <= batch.horizons[instrument.calendar].settled.to;
      // A retry may ask for the blank days alone, and then the source's stored bars on each side bear it out.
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
    const whole = new Set(bars.length > 0 ? received.rows.map((row) => batch.bars.time[row]) : []);
    for (const { reject, bar } of partial) {
      accepted.add(reject);
      batch.reject(reject.fetch, instrument, reject);
      if (!held.has(bar.date) && !whole.has(bar.time ?? Date.parse(bar.date)))
        received.rows.push(batch.bars.add(bar, reject.fetch));
    }
    received.rejects = received.rejects.filter((reject) => !accepted.has(reject));
  }
}

function filledBar(raw: RawBar): Bar | undefined {
  const filled = fillIn(raw);
  const bar = filled && validateBar(filled);
  return typeof bar === 'string' ? undefined : bar;
}
