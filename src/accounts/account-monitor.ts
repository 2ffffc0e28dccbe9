import { count } from '../base/words.js';
import type { Balances } from '../market/account.js';
import { ProviderError } from '../providers/provider-error.js';
import type { Account } from '../store/accounts/accounts.js';
import type { AccountSummary } from './contract.js';
import { money } from './figures.js';
import { trackHoldings } from './holdings.js';
import { type AccountContext, brokerFailure, MonitorRun } from './monitor-run.js';
import { type Reading, recordState } from './record-state.js';
import { syncActivities } from './sync.js';
import { windowsFor } from './windows.js';

const MOST_TRIES = 3;

const holdsSomething = ({ longMarketValue, shortMarketValue }: Balances): boolean =>
  [longMarketValue, shortMarketValue].some((value) => Number(value) !== 0);

/**
 * Activities, positions and balances are separate requests. If cash is the same before and after them, no fill
 * or transfer fell in between, and they describe one moment.
 */
async function read(
  run: MonitorRun,
  account: Account,
  before: Balances,
  tries = MOST_TRIES,
): Promise<Reading> {
  const { broker, call, context } = run;
  const windows = await windowsFor(context.database.db, account.id, context.now(), false);
  const fault = await syncActivities(run, account, windows).then(() => undefined, brokerFailure);
  const positions = (await broker.positions(call)).sort((a, b) => (a.symbol < b.symbol ? -1 : 1));
  const balances = await broker.balances(call);
  const isSettled = !fault && balances.cash === before.cash;
  const lacksPositions = positions.length === 0 && [before, balances].every(holdsSomething);
  if (lacksPositions && tries === 1) {
    const message = `${context.settings.source} lists no positions, yet gives them a market value.`;
    throw new ProviderError(context.settings.source, 'unavailable', message);
  }
  if (!lacksPositions && (isSettled || fault || tries === 1))
    return { time: context.now(), balances, positions, fault, isSettled };
  return read(run, account, balances, tries - 1);
}

async function check(run: MonitorRun): Promise<Omit<AccountSummary, 'requests'>> {
  const { context } = run;
  const { account, balances } = await run.identify();
  const reading = await read(run, account, balances);
  const { state, alerts } = await context.database.transaction(({ db }) =>
    recordState(db, account, reading, context.settings),
  );
  await context.accountCache.publish(state);
  const added = await trackHoldings(context, state.positions);
  const figures = `Equity ${money(state.equity)}, day's result ${money(state.dayResult)}`;
  const outline = `${figures}, ${count(state.positions.length, 'position')}, ${count(alerts.length, 'alert')}.`;
  return {
    status: reading.fault ? 'incomplete' : 'complete',
    message: reading.fault ? `${outline} Activities could not be read. ${reading.fault}` : outline,
    alerts: alerts.slice(0, 100),
    toBackfill: context.fillHistory ? added.map((id) => `id:${id}`) : [],
  };
}

/** Records balances and positions, and raises the alerts that they call for. */
export async function monitorAccount(
  context: AccountContext,
  input: unknown,
  signal: AbortSignal,
): Promise<AccountSummary> {
  const run = new MonitorRun(context, input, signal);
  const outcome = await check(run).catch((error: unknown) => {
    const message = `${brokerFailure(error)} The last known state stands.`;
    return { status: 'incomplete' as const, message, alerts: [], toBackfill: [] };
  });
  return { ...outcome, requests: run.requests };
}
