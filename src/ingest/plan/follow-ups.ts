// What a run's bars and corporate actions turn out to need: other securities' prices, and other sources' word.

import { groupBy } from '../../base/group.js';
import { addDays, earlier, type IsoDate, utcDate } from '../../market/dates.js';
import { factorsOf, withFactors } from '../../market/events/factors.js';
import { PriceSteps } from '../../market/events/price-steps.js';
import { resolveEvents } from '../../market/events/resolve.js';
import { ALL_TIME, type DateRange, hull } from '../../market/ranges.js';
import { canonicalTicker } from '../../market/ticker.js';
import {
  type MissingPrice,
  missingPrices,
  overnightSteps,
  type StepLimits,
} from '../../store/actions/needs.js';
import { RELATED_DAYS, readReports } from '../../store/actions/read.js';
import { instrumentsById } from '../../store/symbols/instruments.js';
import { recordEndings } from '../../symbols/endings.js';
import { registerSymbols } from '../../symbols/resolve.js';
import { type IngestContext, providerNamed } from '../context.js';
import { type FollowUp, idsIn, type Job, stockPasses } from '../contract.js';
import { DAILY_LOOKBACK_DAYS } from './missing.js';

/** A run asks for the related prices of so many ex-dates at most. The next goes on from there. */
const MOST_DATES = 40;
/** And about so many instruments' steps, for a request each. */
const MOST_SECOND_OPINIONS = 50;
const MOST_STEPS = 2000;
const STEP_LIMITS: StepLimits = { blindFall: 0.97, fall: 0.9, rise: 1.2 };

function daysAround({ exDate }: MissingPrice, today: IsoDate): DateRange {
  return { from: addDays(exDate, -RELATED_DAYS), to: earlier(addDays(exDate, RELATED_DAYS), today) };
}

/** The bars of spin-offs' children, of acquirers, and of the currencies that dividends were declared in. */
async function relatedPrices(context: IngestContext, job: Job): Promise<FollowUp[]> {
  const isDaily = job.type === 'dailyEod';
  const since = isDaily ? addDays(job.range.from, -DAILY_LOOKBACK_DAYS) : ALL_TIME.from;
  const providers = job.sources
    .map((name) => providerNamed(context, name))
    // A child that nobody has is asked for day after day, so not of a source that cannot have named it.
    .filter(({ actionKinds }) => !isDaily || actionKinds.includes('spin_off'));
  const wanted = (await missingPrices(context.database.db, idsIn(job), since)).filter(
    ({ ticker }) => canonicalTicker(ticker) === ticker && providers.some((each) => each.carries(ticker)),
  );
  // One request brings a currency's rates for all dates.
  const groups = [...groupBy(wanted, ({ kind, exDate }) => (kind === 'dividend' ? kind : exDate)).values()];
  const followUps: FollowUp[] = [];
  for (const group of groups.slice(0, MOST_DATES)) {
    const references = group.map(({ ticker, exDate }) => ({ text: ticker, on: exDate }));
    const { found } = await registerSymbols(context.database, references);
    const range = hull(group.map((each) => daysAround(each, utcDate(job.startedAt)))) ?? job.range;
    const sources = providers.filter((each) => group.some(({ ticker }) => each.carries(ticker)));
    const part: Job = {
      ...job,
      type: 'backfill',
      timeframe: '1d',
      dataset: undefined,
      scope: found.map(({ id }) => id),
      range,
      sources: sources.map(({ name }) => name),
      withFiles: [],
      eventsOnly: false,
      force: false,
      malformed: [],
      notes: [],
    };
    followUps.push(...stockPasses(part).map((pass) => ({ job: part, pass })));
  }
  return followUps;
}

/** The instruments with an overnight step that no stored action accounts for, and that `source` might. */
async function withUnexplainedSteps(
  { database: { db } }: IngestContext,
  job: Job,
  source: string,
): Promise<number[]> {
  const range = job.eventsOnly ? ALL_TIME : job.range;
  const steps = await overnightSteps(db, idsIn(job), range, source, STEP_LIMITS, MOST_STEPS);
  if (steps.length === 0) return [];
  const ids = [...new Set(steps.map(({ instrumentId }) => instrumentId))];
  const instruments = new Map((await instrumentsById(db, ids)).map((each) => [each.id, each]));
  const reports = await readReports(db, ids);
  const unexplained = steps.filter(({ instrumentId, before, lastClose, date, open, close }) => {
    const instrument = instruments.get(instrumentId);
    if (!instrument) return false;
    const bars = [
      { date: before, open: lastClose, close: lastClose, source },
      { date, open, close, source },
    ];
    const overnight = (reports.get(instrumentId) ?? []).filter(
      ({ exDate }) => before < exDate && exDate <= date,
    );
    const { events } = resolveEvents({ instrument, reports: overnight, bars });
    const expected = factorsOf(withFactors(events, new PriceSteps(bars), instrument), 'all').reduce(
      (price, factor) => price * factor.price,
      lastClose,
    );
    // A stock moves more than usual on the day of an event.
    const fall = events.length > 0 ? STEP_LIMITS.fall : STEP_LIMITS.blindFall;
    return open < expected * fall || open > expected * STEP_LIMITS.rise;
  });
  return [...new Set(unexplained.map(({ instrumentId }) => instrumentId))];
}

/** The sources that answer for many tickers at once have been asked already. */
async function secondOpinions(context: IngestContext, job: Job): Promise<FollowUp[]> {
  const followUps: FollowUp[] = [];
  for (const source of job.sources.length > 1 ? job.sources : []) {
    if (providerNamed(context, source).tickersPerActionQuery > 1) continue;
    const scope = (await withUnexplainedSteps(context, job, source)).slice(0, MOST_SECOND_OPINIONS);
    const pass = { source, dataset: 'actions', secondOpinion: true } as const;
    if (scope.length > 0) followUps.push({ job: { ...job, scope, malformed: [], notes: [] }, pass });
  }
  return followUps;
}

/**
 * Delists what the run has seen bought out or removed, and plans what else to fetch.
 * @param fetched Whether the run has made any request. If not, there is no new step to look at.
 */
export async function planFollowUps(context: IngestContext, job: Job, fetched: boolean): Promise<FollowUp[]> {
  await recordEndings(context, idsIn(job));
  return [...(await relatedPrices(context, job)), ...(fetched ? await secondOpinions(context, job) : [])];
}
