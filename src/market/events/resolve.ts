import { type CorporateEvent, isEnding, type Report, USER_SOURCE } from '../corporate-action.js';
import { daysBetween } from '../dates.js';
import type { Instrument } from '../instrument.js';
import { ALL_TIME, type DateRanges } from '../ranges.js';
import { isRoundRatio } from '../ratios.js';
import { type Account, accountsOf, type Outcome } from './accounts.js';
import { inPriceCurrency } from './currencies.js';
import type { Doubt } from './doubts.js';
import { endingOf, receivedIn } from './endings.js';
import { occasionsOf } from './occasions.js';
import { PriceSteps, type TradedDays } from './price-steps.js';
import { cashReadings } from './readings.js';
import { settle } from './settle.js';

export interface Evidence {
  readonly instrument: Pick<Instrument, 'currency' | 'calendar' | 'tickers'>;
  /** Every source's, the best source first. */
  readonly reports: readonly Report[];
  /** As traded, in ascending order. An event needs those within `PRICE_CONTEXT_DAYS` of it. */
  readonly bars: TradedDays;
  /** The days that each source has answered for. This can raise a doubt, and never changes an event. */
  readonly answered?: ReadonlyMap<string, DateRanges>;
}

export interface Resolution {
  /** In order of ex-date. */
  readonly events: CorporateEvent[];
  readonly doubts: Doubt[];
}

/** How far from a user's correction the reports that it replaces may be dated. */
const CORRECTED_DAYS = { cash: 3, shares: 5 };

function replaces(fix: Report, report: Report): boolean {
  const days = Math.abs(daysBetween(fix.exDate, report.exDate));
  if (days > (fix.kind === 'dividend' ? CORRECTED_DAYS.cash : CORRECTED_DAYS.shares)) return false;
  return (
    fix.kind === report.kind ||
    (fix.kind === 'spin_off' && report.kind === 'split' && !isRoundRatio(report.value))
  );
}

/** A user writes such a row to say that there was no event. From a source, it is a row that says nothing. */
function isVoid({ kind, type, value, source }: Report): boolean {
  if (kind === 'dividend') return value === 0;
  return value === 1 && (source === USER_SOURCE || (kind === 'split' && type !== 'stock_dividend_rate'));
}

function inForce(reports: readonly Report[]): Report[] {
  const fixes = reports.filter(({ source }) => source === USER_SOURCE);
  return reports.filter(
    (report) =>
      !isEnding(report) &&
      !isVoid(report) &&
      (fixes.includes(report) || !fixes.some((fix) => replaces(fix, report))),
  );
}

function eventsOf(
  { split, spinOff, cash }: Outcome,
  accounts: readonly Account[],
  doubt: Doubt | undefined,
): CorporateEvent[] {
  const named = accounts.find((account) => account.spinOff)?.spinOff?.rows ?? [];
  const unvalued = doubt?.cause === 'unvalued' && named[0] ? { ...named[0], value: 1 } : undefined;
  const effects = [
    ['split', split, null],
    ['spin_off', spinOff ?? unvalued, null],
    ['dividend', cash, cash?.parts.find(({ currency }) => currency)?.currency ?? null],
  ] as const;
  const events: CorporateEvent[] = [];
  for (const [kind, effect, currency] of effects) {
    if (!effect) continue;
    const event = { kind, exDate: effect.exDate, value: effect.value, currency, source: effect.source };
    const received = kind === 'spin_off' ? receivedIn(named) : [];
    events.push(received.length > 0 ? { ...event, received } : event);
  }
  return events;
}

/** A dividend that cannot be had in the currency of the price is listed as it is, and never applied. */
function leftOut(foreign: readonly Report[]): Resolution {
  const [first] = foreign;
  if (!first) return { events: [], doubts: [] };
  const { exDate, currency, source } = first;
  const value = cashReadings(foreign.filter((row) => row.currency === currency))[0]?.value ?? first.value;
  const message = `${source} lists a dividend of ${value} that is in ${currency}, unlike the price, and no rate is stored. It was left out.`;
  return {
    events: [{ kind: 'dividend', exDate, value, currency, source }],
    doubts: [{ from: exDate, to: exDate, cause: 'unvalued', affects: 'all', isCash: true, source, message }],
  };
}

/**
 * Turns every source's reports, and the traded prices around them, into the events that happened.
 * Reports that may be of the same events form an occasion. Each outcome that they suggest is weighed by how
 * far every source must have erred to give its account, and by the step in the price.
 */
export function resolveEvents(
  { instrument, reports, bars, answered = new Map() }: Evidence,
  steps = new PriceSteps(bars),
): Resolution {
  const sources = [...new Set(reports.map(({ source }) => source))];
  const [events, doubts]: [CorporateEvent[], Doubt[]] = [[], []];
  for (const { shares, cash: stated } of occasionsOf(inForce(reports))) {
    const byRank = stated.toSorted((a, b) => sources.indexOf(a.source) - sources.indexOf(b.source));
    const { cash, foreign } = inPriceCurrency(byRank, instrument);
    const statements = [...shares, ...stated];
    const date = statements[0]?.exDate ?? '';
    const priceSource = (steps.onOrAfter(date) ?? steps.before(date))?.source;
    const accounts = accountsOf({ shares, cash }, sources, instrument, priceSource);
    if (accounts.length > 0) {
      const listing = new Set(statements.map(({ source }) => source));
      const { outcome, doubt } = settle(accounts, { steps, reports, answered, priceSource, listing });
      events.push(...eventsOf(outcome, accounts, doubt));
      if (doubt) doubts.push(doubt);
    }
    const unusable = leftOut(foreign);
    events.push(...unusable.events);
    doubts.push(...unusable.doubts);
  }
  if (reports.some(isEnding)) events.push(...endingOf(reports, steps.before(ALL_TIME.to)?.date));
  return {
    events: events.sort((a, b) => a.exDate.localeCompare(b.exDate)),
    // What has no value yet and follows the last bar would scale every bar alike.
    doubts: doubts
      .filter(({ cause, from }) => cause !== 'unvalued' || steps.onOrAfter(from))
      .sort((a, b) => a.from.localeCompare(b.from)),
  };
}
