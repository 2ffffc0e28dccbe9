// Holds the stored trades and quotes to the sandbox's.

import { groupBy } from '../../../dist/src/base/group.js';
import { parseMultirange } from '../../../dist/src/store/multirange.js';
import { firstDifference, sessionsIn } from './compare.mjs';

const KINDS = {
  trades: {
    select: `time_ns, price, size from trade_ticks where not canceled`,
    // Only Polygon has fractions of a share.
    truth: (market, { ticker, session, source }) =>
      market
        .trades(ticker, session)
        .map(({ time, price, size }) => [time, price, source === 'polygon' ? size : Math.round(size)])
        .filter(([, , size]) => size > 0),
  },
  quotes: {
    select: `time_ns, bid, ask from quote_ticks where true`,
    truth: (market, { ticker, session }) =>
      market.quotes(ticker, session).map(({ time, bid, ask }) => [time, bid?.price, ask?.price]),
  },
};

/** Each source's sessions: how many ticks stand, and when the first version was stored. */
const storedSessions = (sql) =>
  sql(`
    select i.symbol as ticker, o.name as source, s.dataset as kind, session::text, min(f.stored_at) as since,
           coalesce(sum(count) filter (where replaced_by is null), 0)::int as ticks
    from tick_blocks b join series s on s.id = b.series_id join fetches f on f.id = b.fetch_id
    join instruments i on i.id = s.instrument_id join sources o on o.id = s.source_id
    group by 1, 2, 3, 4`);

const nameOf = ({ ticker, kind, session }) => `${ticker}'s ${kind} of ${session}`;

function promised({ sandbox }, { kind, tickers, range }) {
  return tickers.flatMap((ticker) =>
    sessionsIn([range])
      .filter((session) => sandbox.market.minuteBars(ticker, session).length > 0)
      .map((session) => ({ ticker, kind, session })),
  );
}

/** What a reader gets of the runs' sessions is each tick once, with every correction and cancellation. */
export async function auditTicks(world, runs) {
  const problems = [];
  for (const [, , { ticks }] of runs.filter(([, , promise]) => promise?.ticks)) {
    const { select, truth } = KINDS[ticks.kind];
    const rows = await world.sql(`select symbol, session::text, source, ${select}`);
    const byDay = groupBy(rows, ({ symbol, session }) => symbol + session);
    for (const day of promised(world, ticks)) {
      const own = byDay.get(day.ticker + day.session) ?? [];
      const source = own[0]?.source;
      const difference = firstDifference(
        own.map((row) => Object.values(row).slice(3)),
        truth(world.sandbox.market, { ...day, source }),
      );
      if (difference) problems.push(`${nameOf(day)}, from ${source}: ${difference}`);
    }
  }
  return problems;
}

/** The ledger covers only whole sessions, and a run that said "complete" had stored them all by then. */
export async function auditTickCoverage(world) {
  // In this order, as work may still be going on.
  const ledger = await world.sql(`
    select i.symbol as ticker, o.name as source, dataset as kind, fetched::text as days
    from series s join instruments i on i.id = s.instrument_id join sources o on o.id = s.source_id
    where carried and dataset in ('trades', 'quotes')`);
  const stored = groupBy(await storedSessions(world.sql), nameOf);
  const problems = [];
  for (const { days, ...series } of ledger) {
    for (const session of sessionsIn(parseMultirange(days))) {
      const day = { ...series, session };
      const ticks = stored.get(nameOf(day))?.find(({ source }) => source === day.source)?.ticks ?? 0;
      const [least, most] = recordsOf(world.sandbox.market, day);
      if (ticks < least || ticks > most)
        problems.push(`The ledger of ${day.source} covers ${nameOf(day)} with ${ticks} ticks of ${least}`);
    }
  }
  for (const { id, result, promise, closedAt } of world.runs.all) {
    if (result?.status !== 'complete' || !promise.ticks) continue;
    const absent = promised(world, promise.ticks).find(
      (day) => !stored.get(nameOf(day))?.some(({ since }) => since <= closedAt),
    );
    if (absent) problems.push(`${id} was complete without ${nameOf(absent)}`);
  }
  return problems;
}

/** How many records a source has of a whole session: a range, as an evening's amendments may have come since. */
function recordsOf(market, { ticker, kind, session, source }) {
  if (kind === 'quotes') return Array(2).fill(market.quotes(ticker, session).length);
  const security = market.holder(ticker, session);
  const reports = market.ticks
    .reports({ security, session })
    .filter(({ size }) => source === 'polygon' || Math.round(size) > 0);
  // An amendment is a record of its own, but for a cancellation at Alpaca.
  const added = reports.filter(({ amendment }) =>
    source === 'polygon' ? amendment : amendment?.replacement,
  );
  const daily = source === 'polygon' ? 2 : 1;
  return [reports.length + Math.min(daily, added.length), reports.length + added.length];
}
