// Applies a rule to every stored US stock, living or dead.

import { present } from '../base/errors.js';
import type { Entry } from '../market/instrument.js';
import { ALL_TIME, clip, type DateRange, type DateRanges, hull, subtract, union } from '../market/ranges.js';
import { type Period, periodsOf, scoreOf, type UniverseRule } from '../market/universe-rule.js';
import { readBars, type StoredSeries, seriesOfEach } from '../store/bars/read.js';
import type { Db } from '../store/database.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { readEntries } from '../store/symbols/registry.js';
import type { Universe } from '../store/symbols/universes.js';
import { marketDays } from './market-coverage.js';

const HISTORIES_AT_ONCE = 50;

interface Candidate {
  readonly entry: Entry;
  readonly series: readonly StoredSeries[];
}

/** One of unknown type stays in: the dead are the likeliest to lack one, and leaving them out would flatter a study. */
async function candidatesFor(db: Db, { types }: UniverseRule): Promise<Candidate[]> {
  const entries = (await readEntries(db, 'all')).filter(
    ({ calendar, bars, facts: { type } }) => calendar === 'XNYS' && bars && (!type || types.includes(type)),
  );
  const stored = await seriesOfEach(
    db,
    entries.map(({ id }) => id),
  );
  return entries.flatMap((entry) => {
    const series = stored
      .get(entry.id)
      ?.filter(({ dataset, basis, firstBar }) => dataset === '1d' && basis === 'raw' && firstBar);
    return series?.length ? { entry, series } : [];
  });
}

/** For each period, the positions of the chosen among the candidates. Of two that tie, the one registered first wins. */
async function choose(
  db: Db,
  rule: UniverseRule,
  candidates: readonly Candidate[],
  periods: readonly Period[],
): Promise<number[][]> {
  const scores = periods.map((period) => ({ period, of: new Float64Array(candidates.length) }));
  for (let start = 0; start < candidates.length; start += HISTORIES_AT_ONCE) {
    const requests = candidates
      .slice(start, start + HISTORIES_AT_ONCE)
      .map(({ series }) => ({ series, range: ALL_TIME, withExcluded: false }));
    for (const [offset, bars] of (await readBars(db, '1d', requests)).entries())
      for (const { period, of } of scores) of[start + offset] = scoreOf(rule, period, bars);
  }
  return scores.map(({ of }) =>
    [...of.keys()]
      .filter((candidate) => of[candidate])
      .sort((a, b) => (of[b] ?? 0) - (of[a] ?? 0))
      .slice(0, rule.top),
  );
}

/** The members by ticker and day. Those of the last period stay until the next can be chosen. */
export async function applyRule(db: Db, rule: UniverseRule): Promise<Universe> {
  const calendar = (await loadCalendars(db)).XNYS;
  const candidates = await candidatesFor(db, rule);
  const stored = hull(
    candidates.flatMap(({ series }) =>
      series.flatMap(({ firstBar: from, lastBar: to }) => (from && to ? { from, to } : [])),
    ),
  );
  const periods = stored ? periodsOf(rule, calendar, stored) : [];
  const choices = (await choose(db, rule, candidates, periods)).map((chosen, position) => ({
    period: present(periods[position]),
    entries: chosen.map((candidate) => present(candidates[candidate]).entry),
  }));

  const days = new Map<string, DateRange[]>();
  for (const { period, entries } of choices) {
    const { from, to } = period === periods.at(-1) ? { ...period, to: ALL_TIME.to } : period;
    for (const { ticker, ...held } of entries.flatMap(({ tickers }) => tickers)) {
      for (const spell of clip([{ from, to }], held))
        days.set(ticker, [...union(days.get(ticker) ?? [], [spell])]);
    }
  }
  const market = await marketDays(db, '1d');
  const daysWhere = (holds: (choice: (typeof choices)[number]) => boolean): DateRanges =>
    union(choices.filter(holds).map(({ period: { from, to } }) => ({ from, to })));
  return {
    members: days,
    known: daysWhere(() => true),
    unanchored: [],
    rule: {
      ...rule,
      partial: daysWhere(({ period }) => calendar.trim(subtract([period.window], market)).length > 0),
      untyped: daysWhere(({ entries }) => entries.some(({ facts }) => !facts.type)),
    },
  };
}
