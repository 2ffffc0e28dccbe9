import { reconcile, type SourcedAction } from '../../market/adjust.js';
import type { IsoDate } from '../../market/dates.js';
import { day, includes } from '../../market/ranges.js';
import type { Suspicion } from '../suspicion.js';
import { distance, rounded } from './numbers.js';
import type { Subject } from './subject.js';

const TOLERANCE = 0.01;
/** Some sources round a dividend to a tenth of a cent. */
const CASH_ROUNDING = 0.001;

/** What one source says of an event. The value is zero if it lists none. */
interface Account {
  readonly source: string;
  readonly exDate: IsoDate;
  readonly value: number;
}

function accountOf(source: string, event: SourcedAction, reports: readonly SourcedAction[]): Account {
  const own = reports.filter((each) => each.source === source && each.kind === event.kind);
  const match =
    own.find(({ exDate }) => exDate === event.exDate) ??
    own.find((each) => reconcile([event, each]).length === 1);
  // Some sources list a regular and a special dividend apart, and others as their sum.
  const parts = own.filter(({ exDate }) => exDate === match?.exDate);
  return { source, exDate: (match ?? event).exDate, value: parts.reduce((sum, { value }) => sum + value, 0) };
}

function disagreement(event: SourcedAction, { reports, actionCoverage }: Subject): Suspicion | undefined {
  const { kind, exDate } = event;
  const isForeign = ({ currency }: SourcedAction): boolean =>
    currency !== null && event.currency !== null && currency.toUpperCase() !== event.currency.toUpperCase();
  const served = accountOf(event.source, event, reports);
  const others = [...actionCoverage]
    .filter(([source, days]) => source !== event.source && includes(days, exDate))
    .filter(
      ([source]) =>
        !reports.some((each) => each.source === source && each.exDate === exDate && isForeign(each)),
    )
    .map(([source]) => accountOf(source, event, reports));
  const agree = (a: Account, b: Account): boolean =>
    a.exDate === b.exDate &&
    (a.value === b.value ||
      distance(a.value, b.value) <= TOLERANCE ||
      (kind === 'dividend' && Math.abs(a.value - b.value) <= CASH_ROUNDING));
  if (others.every((other) => agree(served, other))) return undefined;

  const accounts = [served, ...others];
  const odd = accounts.find((account) => {
    const rest = accounts.filter((other) => other !== account);
    return rest.length >= 2 && rest.every((a) => !agree(a, account) && rest.every((b) => agree(a, b)));
  });
  const versions = accounts.map((each) =>
    each.value === 0
      ? `absent at ${each.source}`
      : `${rounded(each.value)}${each.exDate === exDate ? '' : ` on ${each.exDate}`} at ${each.source}`,
  );
  const isUpheld = odd !== undefined && odd !== served;
  return {
    ...day(exDate),
    check: 'action_disagreement',
    severity: isUpheld ? 'info' : odd && kind === 'split' ? 'critical' : 'warning',
    source: odd?.source ?? null,
    message: `The ${kind} is ${versions.join(', ')}${odd ? `; ${odd.source} is the odd one out` : ''}.`,
    evidence: { kind, accounts },
  };
}

/** Served splits and dividends that another source, having answered for that day, tells differently. */
export function actionDisagreements(subject: Subject): Suspicion[] {
  if (subject.actionCoverage.size < 2) return [];
  const events = new Map(subject.actions.map((each) => [`${each.kind} ${each.exDate}`, each]));
  return [...events.values()].flatMap((event) =>
    event.source === 'user' ? [] : (disagreement(event, subject) ?? []),
  );
}
