// Corrects the registry where stored bars show it to be wrong. It makes no requests.

import { addDays } from '../market/dates.js';
import { TickerIndex } from '../market/instrument.js';
import { ALL_TIME, overlaps } from '../market/ranges.js';
import type { Db } from '../store/database.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { PASSED_ON, readEntries } from '../store/symbols/registry.js';
import {
  dropFalseListingDates,
  issuerSuccessions,
  listedAfterSilence,
  type Scope,
  stopsBeforeRenames,
} from '../store/symbols/ticker-breaks.js';
import { SLACK_DAYS } from './identity.js';
import type { Registry } from './registry.js';
import { isOneOfSeries } from './same-security.js';

/** So many days without bars are taken for a delisting. Fewer may be a halt, or a slightly wrong listing date. */
const DELISTED_DAYS = 2 * SLACK_DAYS;

/**
 * The most that the price may change across a rename. New shares after a bankruptcy also start trading as the old
 * ones stop, but at an unrelated price.
 */
const RENAME_STEP = 1.25;

/** Moves a rename back to just after the old ticker's last bar. Dated too late, it leaves days that have no bars. */
async function redateRenames(db: Db, registry: Registry, scope: Scope): Promise<void> {
  const { XNYS } = await loadCalendars(db);
  for (const { id, lastBar, eve } of await stopsBeforeRenames(db, scope, SLACK_DAYS)) {
    const empty = { from: XNYS.next(lastBar), to: eve };
    if (empty.from > eve) continue;
    const [entry] = await readEntries(db, { ids: [id] });
    const renamed = entry?.tickers.find(({ from }) => from === addDays(eve, 1));
    if (!entry || !renamed) continue;
    const holders = new TickerIndex(await readEntries(db, { tickers: [renamed.ticker] }));
    if (holders.spans(renamed.ticker).some((span) => overlaps(span, empty))) continue;
    const spans = entry.tickers.map((span) => {
      if (span === renamed) return { ...span, from: empty.from };
      return span.to === eve ? { ...span, to: addDays(empty.from, -1) } : span;
    });
    await registry.restate(id, spans);
  }
}

/** What traded under a ticker before a delisting and a new listing date is another security. */
async function separateNewListings(db: Db, registry: Registry, scope: Scope): Promise<void> {
  const ids = await listedAfterSilence(db, scope, DELISTED_DAYS);
  for (const { id, symbol: ticker, facts } of await readEntries(db, { ids })) {
    if (facts.listedOn) await registry.restate(id, [{ ticker, from: facts.listedOn, to: ALL_TIME.to }]);
  }
}

/**
 * Finds the renames that no FIGI or ticker event shows: a stock stops, and its issuer's only new stock starts on the
 * next session at about the same price.
 */
async function joinRenames(db: Db, registry: Registry): Promise<void> {
  const successions = await issuerSuccessions(db);
  const { XNYS } = await loadCalendars(db);
  for (const { before, after, lastBar, firstBar, step, isChecked } of successions) {
    const competing = successions.filter((each) => each.before === before || each.after === after);
    const isSeamless = XNYS.next(lastBar) === firstBar && Math.max(step, 1 / step) <= RENAME_STEP;
    if (!isChecked || !isSeamless || competing.length > 1) continue;
    const entries = await readEntries(db, { ids: [before, after] });
    const [old, renamed] = [before, after].map((id) => entries.find((entry) => entry.id === id));
    if (!old || !renamed?.confirmedOn || isOneOfSeries(old.facts)) continue;
    const [first] = renamed.tickers;
    if (!first || first.ticker === old.symbol || first.to < firstBar) continue;
    if ((renamed.facts.listedOn ?? '') > addDays(lastBar, -SLACK_DAYS)) continue;
    const eve = addDays(firstBar, -1);
    await registry.apply({
      facts: renamed.facts,
      spans: [
        ...old.tickers.map((span) => (span === old.tickers.at(-1) ? { ...span, to: eve } : span)),
        ...renamed.tickers.map((span) => (span === first ? { ...span, from: firstBar } : span)),
      ],
      exactEnd: true,
      sameAs: before,
      evidence: PASSED_ON,
    });
  }
}

export async function correctFromBars(db: Db, registry: Registry, scope: Scope): Promise<void> {
  if (scope === 'all') await joinRenames(db, registry);
  await redateRenames(db, registry, scope);
  await separateNewListings(db, registry, scope);
  await dropFalseListingDates(db, scope);
}
