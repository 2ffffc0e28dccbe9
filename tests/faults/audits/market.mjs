// Holds the stored bars and corporate actions to the sandbox's market.

import { groupBy } from '../../../dist/src/base/group.js';
import { day } from '../../../dist/src/market/ranges.js';
import { parseBarQuery } from '../../../dist/src/query/bar-query.js';
import { queryBars } from '../../../dist/src/query/bars.js';
import { CAST } from '../../../dist/src/sandbox/index.js';
import { sum } from '../../../dist/src/sandbox/market/numbers.js';
import { parseMultirange } from '../../../dist/src/store/multirange.js';
import { requireSymbol } from '../../../dist/src/symbols/resolve.js';

const FIELDS = ['open', 'high', 'low', 'close', 'volume'];

/** Only Polygon has fractions of a share, and Yahoo's numbers have been through single precision. */
function agrees(stored, truth) {
  const noise = stored.source === 'yahoo' ? 1e-5 : 0;
  return FIELDS.every((field) => {
    const rounding = field === 'volume' && stored.source !== 'polygon' ? 0.5 : 0;
    return Math.abs(stored[field] - truth[field]) <= truth[field] * noise + rounding;
  });
}

/** Every stored bar, with the time at which its first version was stored. */
async function storedBars(sql, timeframe) {
  const [table, key] = timeframe === '1d' ? ['daily', 'session'] : ['minute', 'time'];
  return sql(`
    select i.symbol as ticker, o.name as source, session::text as date, open, high, low, close, volume,
           ${timeframe === '1d' ? 'null' : `1000 * date_part('epoch', time)`} as time,
           (select min(stored_at) from fetches where id = b.fetch_id or id in (
              select fetch_id from ${table}_bar_revisions r where (r.series_id, r.${key}) = (b.series_id, b.${key}))) as since
    from ${table}_bars b join series s on s.id = series_id
    join instruments i on i.id = s.instrument_id join sources o on o.id = s.source_id`);
}

const storedActions = (sql) =>
  sql(`
    select i.symbol as ticker, o.name as source, kind, a.type, ex_date::text as date, value, replaced_by is null as stands,
           stored_at as since
    from corporate_actions a join fetches f on f.id = a.fetch_id join series s on s.id = series_id
    join instruments i on i.id = s.instrument_id join sources o on o.id = s.source_id`);

/** The renames within the simulated years. The store may have a day under either ticker. */
const RENAMES = [CAST.splitBeforeRename, CAST.moveToOtc].map(({ from, to }) => [from, to]);
const tickersOf = (ticker) => RENAMES.find((both) => both.includes(ticker)) ?? [ticker];

const keyOf = ({ ticker, date, time, kind }) =>
  [tickersOf(ticker)[0], time ? new Date(time).toISOString() : date, kind].join(' ').trim();

/** What the market holds of a dataset, shaped as the stored rows are. Of actions, only splits and dividends. */
function truthOf({ sandbox: { market } }, dataset, tickers, ranges) {
  return tickers.flatMap((ticker) =>
    ranges.flatMap((range) => {
      if (dataset === 'actions')
        return market
          .actions(ticker, range)
          .map(({ kind, exDate, value }) => ({ ticker, kind, date: exDate, value }));
      const days = market.bars(ticker, range).map((bar) => ({ ticker, ...bar }));
      return dataset === '1d'
        ? days
        : days.flatMap(({ date }) =>
            market.minuteBars(ticker, date).map((bar) => ({ ticker, date, ...bar })),
          );
    }),
  );
}

const lastSession = ({ scenario }) => scenario.evenings.at(-1).session;

/** A source that goes by its list of today's tickers says that it lacks the delisted, so those are not asked of it. */
function tickersIn(world, tickers, source) {
  const { market } = world.sandbox;
  if (tickers !== 'market') return tickers;
  const listed = market.tickers(lastSession(world));
  if (source === 'polygon') {
    const onExchanges = market.usListings.filter(({ ticker, from }) => market.tickers(from).includes(ticker));
    return [...new Set(onExchanges.map(({ ticker }) => ticker))];
  }
  return listed.filter((ticker) => market.listings(ticker).length === 1);
}

const rowsOf = (sql, dataset) => (dataset === 'actions' ? storedActions(sql) : storedBars(sql, dataset));
const lacking = (truth, keys) => truth.map(keyOf).filter((key) => !keys.has(key));
const some = (keys) => `${keys.length}, such as ${keys[0]}`;

/** What a source's rows of one kind and day add up to, in its own terms. */
function reportedTotal({ market }, { ticker, source, kind, type, date }) {
  if (kind === 'merger' || kind === 'worthless') {
    const ending = market.ending(ticker);
    return ending?.date === date ? ending.cash + ending.shares : Number.NaN;
  }
  const [held] = tickersOf(ticker).filter((each) => market.holder(each, date));
  if (!held) return Number.NaN;
  const security = market.holder(held, date);
  const [spinOff] = market.spinOffs(held, day(date));
  if (kind === 'spin_off') return spinOff?.ratio ?? Number.NaN;
  if (kind === 'dividend') {
    const payouts = market.history(security).dividends(day(date));
    return sum(payouts.map((each) => (source === 'polygon' ? each.declared : each).amount));
  }
  const split = market.actions(held, day(date)).find((each) => each.kind === 'split')?.value;
  if (source === 'yahoo' && spinOff) return (split ?? 1) / spinOff.factor;
  return type === 'stock_dividend_rate' && !security.quirks.alpacaRateIsMultiplier ? split - 1 : split;
}

/** Whatever is stored is true, or was before a correction. */
export async function auditStored(world) {
  const wrong = [];
  for (const dataset of ['1d', '1m']) {
    const days = new Map();
    for (const row of await storedBars(world.sql, dataset)) {
      const { ticker, date } = row;
      if (!days.has(ticker + date))
        days.set(ticker + date, truthOf(world, dataset, tickersOf(ticker), [day(date)]));
      const truth = days.get(ticker + date).filter(({ time }) => time === row.time);
      const wasTrue = (old) => keyOf(old) === keyOf(row) && agrees(row, old);
      const isRight = truth.some((bar) => agrees(row, bar)) || world.outdated.some(wasTrue);
      if (!isRight) wrong.push(`Stored ${JSON.stringify(row)}, not ${JSON.stringify(truth)}`);
    }
  }
  for (const rows of groupBy(await storedActions(world.sql), (row) => keyOf(row) + row.source).values()) {
    const total = reportedTotal(world.sandbox, rows[0]);
    const noise = total * (rows[0].source === 'yahoo' ? 1e-3 : 1e-9);
    const isRight =
      rows.every(({ stands }) => stands) && Math.abs(sum(rows.map(({ value }) => value)) - total) <= noise;
    if (!isRight) wrong.push(`Stored ${JSON.stringify(rows)}, not ${total} in all`);
  }
  return wrong;
}

/** What a reader gets of the runs' symbols and days is the truth of today, corrections included. */
export async function auditServed(world, runs) {
  const served = await world.sql(
    `select symbol as ticker, "timestamp"::text as date, * from best_market_data`,
  );
  const byKey = new Map(served.map((bar) => [keyOf(bar), bar]));
  return runs
    .filter(([, , { timeframe }]) => !timeframe)
    .flatMap(([, , { tickers, range }]) => truthOf(world, '1d', tickersIn(world, tickers), [range]))
    .filter((truth) => !byKey.has(keyOf(truth)) || !agrees(byKey.get(keyOf(truth)), truth))
    .map(
      (truth) =>
        `Served ${JSON.stringify(byKey.get(keyOf(truth)) ?? 'nothing')}, not ${JSON.stringify(truth)}`,
    );
}

/** Reads as the API does, through the cache, adjusted for splits. */
export async function readAdjusted({ reader, scenario }, ticker) {
  const query = parseBarQuery({ from: scenario.history[0], adjust: 'split' });
  return (await queryBars(reader, await requireSymbol(reader.database.db, ticker), query)).bars;
}

export async function auditReads(world) {
  const range = { from: world.scenario.history[0], to: lastSession(world) };
  const problems = [];
  for (const ticker of world.scenario.symbols) {
    const splits = truthOf(world, 'actions', [ticker], [range]).filter(({ kind }) => kind === 'split');
    const truth = truthOf(world, '1d', [ticker], [range]);
    const read = await readAdjusted(world, ticker);
    const wrong = truth.find(({ date, close }, position) => {
      const adjusted = splits.reduce(
        (price, split) => (date < split.date ? price / split.value : price),
        close,
      );
      return read[position]?.date !== date || Math.abs(read[position].close / adjusted - 1) > 1e-5;
    });
    if (wrong || read.length !== truth.length)
      problems.push(`A read of ${ticker} is wrong on ${wrong?.date ?? 'a day too many'}`);
  }
  return problems;
}

/** The ledger covers no day of which a bar is absent, and settles none of which an action is. */
export async function auditCoverage(world) {
  const ledger = await world.sql(`
    select coalesce(i.symbol, 'market') as ticker, o.name as source, dataset,
           case dataset when 'actions' then settled else fetched end::text as days
    from series s left join instruments i on i.id = s.instrument_id join sources o on o.id = s.source_id
    where carried`);
  const problems = [];
  for (const dataset of ['1d', '1m', 'actions']) {
    const rows = await rowsOf(world.sql, dataset);
    const anyones = new Set(rows.map(keyOf));
    for (const source of world.scenario.sources) {
      const keys = new Set(rows.filter((row) => row.source === source).map(keyOf));
      for (const { ticker, days } of ledger.filter(
        (each) => each.dataset === dataset && each.source === source,
      )) {
        const tickers = ticker === 'market' ? tickersIn(world, ticker, source) : [ticker];
        // Going by a list, a source skips what another has delivered.
        const isByList = ticker === 'market' && (source !== 'polygon' || dataset !== '1d');
        const absent = lacking(
          truthOf(world, dataset, tickers, parseMultirange(days)),
          isByList ? anyones : keys,
        );
        if (absent.length > 0)
          problems.push(`The ledger of ${source}'s ${dataset} for ${ticker} hides ${some(absent)}`);
      }
    }
  }
  return problems;
}

/** A run that said "complete" had stored all that it was asked for, by the time that it said so. */
export async function auditSuccesses(world) {
  const problems = [];
  for (const dataset of ['1d', '1m', 'actions']) {
    const rows = await rowsOf(world.sql, dataset);
    for (const { id, type, result, promise, closedAt } of world.runs.all) {
      if (result?.status !== 'complete' || !promise.range) continue;
      if (dataset !== 'actions' && dataset !== (promise.timeframe ?? '1d')) continue;
      // A daily run that was held up does a later evening's work. Its own session's actions, it reads only once.
      const isDaily = type === 'dailyEod';
      const to = isDaily && dataset === 'actions' ? result.from : result.to;
      const range = [isDaily ? { from: result.from, to } : promise.range];
      if (isDaily && !(result.from < result.to && result.to >= promise.range.to))
        problems.push(`${id} left out a session: ${result.message}`);
      const keys = new Set(rows.filter(({ since }) => since <= closedAt).map(keyOf));
      const absent = lacking(truthOf(world, dataset, tickersIn(world, promise.tickers), range), keys);
      if (absent.length > 0) problems.push(`${id} was complete without ${some(absent)}`);
    }
  }
  return problems;
}
