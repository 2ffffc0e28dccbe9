// Holds the captured option chains to the sandbox's.

import { groupBy } from '../../../dist/src/base/group.js';
import { NEW_YORK, zonedTime } from '../../../dist/src/market/dates.js';
import { firstDifference } from './compare.mjs';

const storedCaptures = (sql) =>
  sql(`
    select c.id, c.ticker, c.missing, c.contracts, o.name as source, r.workflow_id as run, f.stored_at as since
    from chain_captures c join fetches f on f.id = c.fetch_id join runs r on r.id = c.run_id
    join series s on s.id = c.series_id join sources o on o.id = s.source_id`);

/** An evening's chain does not change after the close. */
function truthOf({ sandbox: { market } }, { ticker, source }, session) {
  const chain = market.chain(ticker.replace('^', ''), zonedTime(session, '17:00', NEW_YORK));
  // It lists only the contracts that have traded, and after hours its bid of zero is not believed.
  const isYahoo = source === 'yahoo';
  return chain.contracts
    .map((contract) => ({ contract: contract.symbol, ...chain.stateOf(contract) }))
    .filter(({ latest }) => latest || !isYahoo)
    .map(({ contract, bid, ask, latest }) => [contract, isYahoo ? bid || null : bid, ask, latest?.day.close]);
}

/** The evenings on which a capture's pages can have been served. The simulation's clock may jump between two. */
function eveningsOf({ sandbox, clock, runs }, { ticker, source, run, since }) {
  const { startedAt } = runs.all.find(({ id }) => id === run);
  const page = new RegExp(`/options/(snapshots/)?(I%3A|%5E|\\^)?${ticker.replace('^', '')}(\\?|$)`);
  const served = sandbox.requests.filter(
    ({ provider, path, at }) => provider === source && page.test(path) && startedAt <= at && at <= since,
  );
  return [...new Set(served.map(({ at }) => clock.sessionAt(at)))];
}

function flawIn(world, capture, rows) {
  const stored = rows.map(({ contract, bid, ask, last }) => [contract, bid, ask, last]);
  const truths = eveningsOf(world, capture).map((session) => truthOf(world, capture, session));
  if (truths.length === 1 && !capture.missing) return firstDifference(stored, truths[0]);
  const known = new Set(truths.flat().map(String));
  const untrue = stored.find((row) => !known.has(String(row)));
  if (untrue) return `${untrue} was never quoted`;
  return new Set(rows.map(({ contract }) => contract)).size === capture.contracts &&
    rows.length === capture.contracts
    ? undefined
    : `${rows.length} rows for ${capture.contracts} contracts`;
}

/** Each capture is true, and whole unless it says otherwise. A complete run has one of each chain, and none has two. */
export async function auditChains(world) {
  const captures = await storedCaptures(world.sql);
  const rows = groupBy(
    await world.sql('select capture_id, contract, bid, ask, last from all_option_chains'),
    (row) => row.capture_id,
  );
  const nameOf = ({ run, source, ticker }) => `${run}'s chain of ${ticker} from ${source}`;
  const problems = [];
  for (const [name, [capture, another]] of groupBy(captures, nameOf)) {
    const flaw = another ? 'captured twice' : flawIn(world, capture, rows.get(capture.id) ?? []);
    if (flaw) problems.push(`${name}: ${flaw}`);
  }
  for (const { id, result, promise, closedAt } of world.runs.all) {
    if (result?.status !== 'complete') continue;
    const whole = captures.filter(({ run, missing, since }) => run === id && !missing && since <= closedAt);
    const absent = promise.chains?.find((symbol) => !whole.some(({ ticker }) => ticker === symbol));
    if (absent) problems.push(`${id} was complete without a whole chain of ${absent}`);
  }
  return problems;
}
