import Big from 'big.js';
import type { AccountState, Decimal } from '../market/account.js';
import type { Severity } from '../store/alerts/events.js';
import { money, percent } from './figures.js';
import type { Discrepancy } from './reconcile.js';
import type { Limits } from './settings.js';

export interface Problem {
  readonly subject: string;
  readonly severity: Severity;
  readonly message: string;
}

/** The result of one check. A subject that it cannot judge, for lack of figures, neither begins nor ends an alert. */
export interface CheckResult {
  readonly check: string;
  readonly problems: readonly Problem[];
  canJudge(subject: string): boolean;
  allClear(subject: string): string;
}

const isOn = (limit: Decimal): boolean => new Big(limit).gt(0);

function restrictions({ status, restrictions: inForce, unstated }: AccountState): CheckResult {
  const problems = inForce.map((subject) => ({ subject, message: `The account is restricted: ${subject}.` }));
  if (status !== null && status !== 'ACTIVE' && status !== 'PAPER_ONLY') {
    problems.push({ subject: 'status', message: `The account's status is ${status}.` });
  }
  return {
    check: 'restricted',
    problems: problems.map((each) => ({ ...each, severity: 'critical' })),
    canJudge: (subject) => (subject === 'status' ? status !== null : !unstated.includes(subject)),
    allClear: (subject) =>
      subject === 'status' ? `The account is ${status} again.` : `${subject} is lifted.`,
  };
}

/** Being near a limit and being past it are separate troubles, so that passing it alerts again after the warning. */
function loss(check: string, name: string, share: Big | null, limit: Decimal, warnAt: Decimal): CheckResult {
  const near = new Big(limit).times(warnAt);
  const reaches = (level: Big | Decimal): boolean => isOn(level.toString()) && share?.gte(level) === true;
  const problem = (subject: string, severity: Severity): Problem => ({
    subject,
    severity,
    message: `${name} is ${percent(share)}, ${subject} the limit of ${percent(limit)}.`,
  });
  const isPast = reaches(limit);
  return {
    check,
    problems: isPast ? [problem('past', 'critical')] : reaches(near) ? [problem('near', 'warning')] : [],
    canJudge: (subject) => !isOn(limit) || (share !== null && !(isPast && subject === 'near')),
    allClear: (subject) => `${name} is no longer ${subject} its limit.`,
  };
}

function buyingPower({ buyingPower: power, equity }: AccountState, limit: Decimal): CheckResult {
  const isKnown = power !== null && equity !== null;
  const isLow = isKnown && isOn(limit) && new Big(power).lt(new Big(equity).times(limit));
  const message = `Buying power is ${money(power)}, under ${percent(limit)} of equity.`;
  return {
    check: 'buying-power',
    problems: isLow ? [{ subject: 'low', severity: 'warning', message }] : [],
    canJudge: () => isKnown || !isOn(limit),
    allClear: () => `Buying power is ${money(power)}.`,
  };
}

function concentration({ positions, equity }: AccountState, limit: Decimal): CheckResult {
  const base = equity !== null && new Big(equity).gt(0) ? equity : undefined;
  const unvalued = positions.filter(({ marketValue }) => !base || marketValue === null);
  return {
    check: 'concentration',
    problems: positions.flatMap(({ symbol, marketValue }): Problem[] => {
      const share = base && marketValue !== null && new Big(marketValue).abs().div(base);
      if (!(share && isOn(limit) && share.gt(limit))) return [];
      const message = `${symbol} is ${percent(share)} of equity, over the limit of ${percent(limit)}.`;
      return [{ subject: symbol, severity: 'warning', message }];
    }),
    canJudge: (subject) => !isOn(limit) || !unvalued.some(({ symbol }) => symbol === subject),
    allClear: (symbol) => `${symbol} is no longer over the limit for one position.`,
  };
}

function unexplained(discrepancies: readonly Discrepancy[] | undefined): CheckResult {
  return {
    check: 'unexplained',
    problems: (discrepancies ?? []).map(({ symbol, held, expected }) => ({
      subject: symbol,
      severity: 'critical',
      message: `The position in ${symbol} is ${held}, but fills and other activities come to ${expected}.`,
    })),
    canJudge: () => discrepancies !== undefined,
    allClear: (symbol) =>
      `The position in ${symbol} is explained, or has stood for a day and is taken as given.`,
  };
}

/** `discrepancies` is undefined when positions could not be compared with activities. */
export function checkAccount(
  state: AccountState,
  discrepancies: readonly Discrepancy[] | undefined,
  limits: Limits,
): CheckResult[] {
  const dayLoss = state.dayReturn === null ? null : new Big(state.dayReturn).neg();
  const drawdown = state.drawdown === null ? null : new Big(state.drawdown);
  return [
    restrictions(state),
    loss('daily-loss', "The day's loss", dayLoss, limits.dailyLoss, limits.warnAt),
    loss('drawdown', 'The drawdown', drawdown, limits.drawdown, limits.warnAt),
    buyingPower(state, limits.buyingPower),
    concentration(state, limits.position),
    unexplained(discrepancies),
  ];
}
