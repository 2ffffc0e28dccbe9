import { type CorporateEvent, type Report, USER_SOURCE } from '../../market/corporate-action.js';
import { daysBetween, type IsoDate } from '../../market/dates.js';
import { cashReadings, isGain, ratioReadings, sumOf } from '../../market/events/readings.js';
import type { Suspicion } from '../../market/finding.js';
import { day, includes, overlaps } from '../../market/ranges.js';
import { ACTION_CONTEXT_DAYS, CLOSED_DAYS, EPISODE_DAYS, widen } from './context.js';
import { distance, rounded } from './numbers.js';
import type { Subject } from './subject.js';

const TOLERANCE = 0.01;
/** Some sources round a dividend to a tenth of a cent. */
const CASH_ROUNDING = 0.001;

const SAME_EVENT_DAYS = 4;

/** What one source says of an event. The value is zero if it lists none. */
interface Statement {
  readonly source: string;
  readonly exDate: IsoDate;
  readonly value: number;
}

const isNear = (a: { exDate: IsoDate }, b: { exDate: IsoDate }, days = CLOSED_DAYS): boolean =>
  Math.abs(daysBetween(a.exDate, b.exDate)) <= days;

/** A source's rows of the event's kind, on the nearest day that has some. */
function rowsFor(source: string, event: CorporateEvent, reports: readonly Report[]): Report[] {
  const days = ({ exDate }: Report): number => Math.abs(daysBetween(exDate, event.exDate));
  const own = reports
    .filter(
      (each) => each.source === source && each.kind === event.kind && isNear(each, event, SAME_EVENT_DAYS),
    )
    .sort((a, b) => days(a) - days(b));
  return own.filter(({ exDate }) => exDate === own[0]?.exDate);
}

/** A source's rows can be read in several ways, such as summed or singly. This takes the one nearest to the event. */
function statementOf(source: string, event: CorporateEvent, reports: readonly Report[]): Statement {
  const rows = rowsFor(source, event, reports);
  const readings = rows.length === 0 ? [] : event.kind === 'split' ? ratioReadings(rows) : cashReadings(rows);
  // Not every source has capital gains, so leaving them out is no disagreement.
  const gains = rows.some(isGain) ? 0 : sumOf(rowsFor(event.source, event, reports).filter(isGain));
  const [value = 0] = [
    ...readings.map((reading) => reading.value),
    ...(gains > 0 ? [sumOf(rows) + gains] : []),
  ].sort((a, b) => distance(a, event.value) - distance(b, event.value));
  return { source, exDate: (rows[0] ?? event).exDate, value };
}

function disagreement(event: CorporateEvent, { reports, actionCoverage }: Subject): Suspicion | undefined {
  const { kind, exDate } = event;
  const isForeign = ({ currency }: Report): boolean =>
    currency !== null && currency.toUpperCase() !== (event.currency ?? 'USD').toUpperCase();
  const served = { source: event.source, exDate, value: event.value };
  const others = [...actionCoverage]
    .filter(([source, days]) => source !== event.source && includes(days, exDate))
    .filter(([source]) => !rowsFor(source, event, reports).some(isForeign))
    .map(([source]) => statementOf(source, event, reports));
  const agree = (a: Statement, b: Statement): boolean =>
    a.exDate === b.exDate &&
    (a.value === b.value ||
      distance(a.value, b.value) <= TOLERANCE ||
      (kind === 'dividend' && Math.abs(a.value - b.value) <= CASH_ROUNDING));
  if (others.every((other) => agree(served, other))) return undefined;

  const statements = [served, ...others];
  const odd = statements.find((statement) => {
    const rest = statements.filter((other) => other !== statement);
    return rest.length >= 2 && rest.every((a) => !agree(a, statement) && rest.every((b) => agree(a, b)));
  });
  const versions = statements.map((each) =>
    each.value === 0
      ? `absent at ${each.source}`
      : `${rounded(each.value)}${each.exDate === exDate ? '' : ` on ${each.exDate}`} at ${each.source}`,
  );
  // A source with no events anywhere near may simply lack that period, although it answered for it.
  const listsNothing = ({ source }: Statement): boolean =>
    !reports.some((each) => each.source === source && isNear(each, event, ACTION_CONTEXT_DAYS));
  const isServedSupported =
    (odd !== undefined && odd !== served) ||
    others.every((other) => agree(served, other) || listsNothing(other));
  return {
    ...day(exDate),
    check: 'action_disagreement',
    severity: isServedSupported ? 'info' : odd && kind === 'split' ? 'critical' : 'warning',
    source: odd?.source ?? null,
    message: `The ${kind} is ${versions.join(', ')}${odd ? `; ${odd.source} is the odd one out` : ''}.`,
    evidence: { kind, accounts: statements },
  };
}

/** The rows of a source that the prices, or the other sources, showed to be no event. */
function reportsNotApplied({ reports, actions }: Subject): Suspicion[] {
  return reports
    .filter(
      ({ kind, source, value }) =>
        (kind === 'dividend' || (kind === 'split' && value !== 1)) && source !== USER_SOURCE,
    )
    .filter((report) => !actions.some((event) => isNear(event, report, EPISODE_DAYS / 2)))
    .filter((report) => !reports.some((other) => other.source === USER_SOURCE && isNear(other, report)))
    .map(({ kind, exDate, value, source }) => ({
      ...day(exDate),
      check: 'action_disagreement',
      severity: 'info',
      source,
      message: `The ${kind} of ${rounded(value)} that ${source} lists is not in the prices, and is not applied.`,
      evidence: { kind, value },
    }));
}

/** Settled splits and dividends that a source, having answered for that day, tells differently. */
export function actionDisagreements(subject: Subject): Suspicion[] {
  const { actions, actionCoverage, doubts } = subject;
  // Sources list a spin-off as a split or as a dividend.
  const spinOffs = actions.filter(({ kind }) => kind === 'spin_off');
  const compared = actions.filter(
    (event) =>
      actionCoverage.size > 1 &&
      (event.kind === 'split' || event.kind === 'dividend') &&
      event.source !== USER_SOURCE &&
      !spinOffs.some((spinOff) => isNear(spinOff, event)),
  );
  return [
    ...compared.flatMap((event) => disagreement(event, subject) ?? []),
    ...reportsNotApplied(subject),
  ].filter((suspicion) => !doubts.some((doubt) => overlaps(widen(doubt, SAME_EVENT_DAYS), suspicion)));
}
