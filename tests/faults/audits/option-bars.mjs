// Holds the stored bars of option contracts to the sandbox's.

import { groupBy } from '../../../dist/src/base/group.js';
import { ALL_TIME, day } from '../../../dist/src/market/ranges.js';
import { parseMultirange } from '../../../dist/src/store/multirange.js';
import { firstDifference } from './compare.mjs';

const VIEWS = {
  '1d': `"timestamp"::text as date, null as time from option_market_data`,
  '1m': `session::text as date, 1000 * date_part('epoch', "timestamp") as time from option_minute_data`,
};

const storedBars = (sql, timeframe) =>
  sql(`select contract as symbol, source, open, high, low, close, volume, ${VIEWS[timeframe]}`);

const keyOf = ({ symbol, date, time }) => `${symbol} ${time ? new Date(time).toISOString() : date}`;
const cellsOf = (bar) => [keyOf(bar), bar.open, bar.high, bar.low, bar.close, bar.volume];

/** The bars of a contract, or of all that an underlying has had. */
function truthOf({ sandbox: { market } }, timeframe, subject, range) {
  const { options } = market;
  const contracts = subject.startsWith('O:')
    ? [options.contract(subject)].filter(Boolean)
    : options.contracts(subject, { from: range.from, to: ALL_TIME.to }, range.to);
  return contracts.flatMap((contract) =>
    options
      .bars(contract, range)
      .flatMap((daily) => (timeframe === '1d' ? daily : options.minuteBars(contract, daily.date)))
      .map((bar) => ({ symbol: contract.symbol, ...bar })),
  );
}

/** Each source's day of a contract is true, whole and there once. */
export async function auditOptionBars(world) {
  const problems = [];
  for (const timeframe of Object.keys(VIEWS)) {
    const bars = await storedBars(world.sql, timeframe);
    if (bars.length === 0) problems.push(`No option bar of ${timeframe} is stored`);
    for (const [name, own] of groupBy(
      bars,
      ({ source, symbol, date }) => `${source}'s ${symbol} on ${date}`,
    )) {
      const truth = truthOf(world, timeframe, own[0].symbol, day(own[0].date));
      const difference = firstDifference(own.map(cellsOf), truth.map(cellsOf));
      if (difference) problems.push(`${name}: ${difference}`);
    }
  }
  return problems;
}

/** The ledgers of underlyings and of named contracts cover no day of which a bar is absent. */
export async function auditOptionCoverage(world) {
  const ledger = await world.sql(`
    select i.symbol as subject, o.name as source, dataset, fetched::text as days
    from series s join instruments i on i.id = s.instrument_id join sources o on o.id = s.source_id where carried
    union all
    select symbol, o.name, dataset, fetched::text from contract_coverage join sources o on o.id = source_id`);
  const problems = [];
  for (const timeframe of Object.keys(VIEWS)) {
    // An underlying's days are covered once each contract's are, by whichever source.
    const stored = new Set((await storedBars(world.sql, timeframe)).map(keyOf));
    for (const { subject, source, days } of ledger.filter(
      ({ dataset }) => dataset === `options-${timeframe}`,
    )) {
      const absent = parseMultirange(days)
        .flatMap((range) => truthOf(world, timeframe, subject, range))
        .filter((bar) => !stored.has(keyOf(bar)));
      if (absent.length > 0)
        problems.push(
          `The ledger of ${source} for ${subject} hides ${absent.length}, such as ${keyOf(absent[0])}`,
        );
    }
  }
  return problems;
}

/** As a run ends: if it says "complete", all that it was asked for is stored. */
export async function auditOptionRun(world, { id, result, promise }) {
  if (result?.status !== 'complete') return [];
  const { timeframe, subjects, range } = promise.optionBars;
  const stored = new Set((await storedBars(world.sql, timeframe)).map(keyOf));
  const absent = subjects
    .flatMap((subject) => truthOf(world, timeframe, subject, range))
    .filter((bar) => !stored.has(keyOf(bar)));
  return absent.length > 0
    ? [`${id} was complete without ${absent.length}, such as ${keyOf(absent[0])}`]
    : [];
}
