// Loads whole-market days of option bars from flat files, and shows what a million contracts cost the stocks.
import assert from 'node:assert/strict';
import { mkdtemp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { addDays, NEW_YORK, zonedTime } from '../../dist/src/market/dates.js';
import { formatContract } from '../../dist/src/market/option-contract.js';
import { normal, subkey, uniform } from '../../dist/src/sandbox/market/random.js';
import { withBucket } from './bucket.mjs';
import { tickerOf } from './minute-files.mjs';
import { judge, median, number, repeat, seconds, show, spread } from './report.mjs';
import { megabytes, timedGet } from './rig.mjs';

const BARS = 360_000;
const ROOTS = 5000;
const STOCKS = 10_000;
/** Two days in a row, and then days so far apart that few contracts are in both. */
const SESSIONS = ['2025-03-11', '2025-03-12', '2024-09-10', '2024-03-12'];
const FILES = 'us_options_opra/day_aggs_v1';

/** As in the market, the busiest root has thousands of bars a day and most have a few. */
const WEIGHTS = Array.from({ length: ROOTS }, (_, rank) => (rank + 10) ** -0.95);
const TOTAL_WEIGHT = WEIGHTS.reduce((sum, weight) => sum + weight);
const COUNTS = WEIGHTS.map((weight) => Math.floor((BARS * weight) / TOTAL_WEIGHT));
COUNTS[0] += BARS - COUNTS.reduce((sum, count) => sum + count);

/** Each session, a different two thirds of a root's contracts trade. */
function linesOf(rank, session, totals) {
  const root = tickerOf(rank);
  const [own, day] = [subkey(2, root), subkey(rank, session)];
  const spot = 20 * 25 ** uniform(own, 0);
  const listed = Math.ceil(1.5 * COUNTS[rank]);
  const strikes = Math.ceil(Math.sqrt(listed));
  const friday = addDays(session, 5 - new Date(session).getUTCDay());
  const start = zonedTime(session, '00:00', NEW_YORK);
  const lines = [];
  for (let nth = 0; nth < listed; nth++) {
    if (uniform(day, nth) * (listed - nth) >= COUNTS[rank] - lines.length) continue;
    const series = Math.floor(nth / strikes);
    const contract = {
      root,
      expiration: addDays(friday, 7 * (series >> 1)),
      type: series % 2 === 0 ? 'call' : 'put',
      strike: 2.5 * (Math.ceil(spot / 5) + (nth % strikes)),
    };
    const draw = subkey(day, String(nth));
    const price = 0.05 + 0.3 * spot * uniform(draw, 0) ** 4;
    const [open, close, ...others] = [1, 2, 3, 4].map((at) =>
      Number((price * Math.exp(0.1 * normal(draw, at))).toFixed(2)),
    );
    const [high, low] = [Math.max(open, close, ...others), Math.min(open, close, ...others)];
    const volume = Math.ceil(10 * Math.exp(2 * normal(draw, 5)));
    totals.volume += volume;
    lines.push(
      `${formatContract(contract)},${volume},${open},${close},${high},${low},${start}000000,${Math.ceil(volume / 6)}\n`,
    );
  }
  return lines.join('');
}

async function writeDay(folder, session) {
  const file = { session, path: join(folder, `${session}.csv.gz`), volume: 0 };
  const lines = COUNTS.map((_, rank) => linesOf(rank, session, file));
  const header = 'ticker,volume,open,close,high,low,window_start,transactions\n';
  await writeFile(file.path, gzipSync(header + lines.join('')));
  return file;
}

function load(rig, session) {
  return seconds(async () => {
    const summary = await rig.run('backfill', { all: true, options: true, from: session, to: session });
    assert.deepEqual([summary.status, summary.bars.added], ['complete', BARS], JSON.stringify(summary));
  });
}

async function twoDays(rig, client, worker, files) {
  const [first, second] = [await load(rig, SESSIONS[0]), await load(rig, SESSIONS[1])];
  const { rows } = await client.query(`
    select (select sum(volume) from data_ingestion.option_market_data) as volume,
           (select count(*)::int from data_ingestion.option_daily_blocks) as blocks,
           pg_total_relation_size('data_ingestion.option_daily_blocks')::float8 as bytes`);
  assert.equal(rows[0].volume, files[0].volume + files[1].volume);
  return { first, second, ...rows[0], memory: megabytes(worker.pid, 'VmHWM') };
}

const milliseconds = async (rounds, work) => {
  await work();
  return 1000 * median(await repeat(rounds, () => seconds(work)));
};

async function besideStocks(rig, client) {
  const tickers = Array.from({ length: STOCKS }, (_, position) => tickerOf(position));
  await client.query('set search_path = data_ingestion');
  await client.query(
    `with added as (
       insert into instruments (symbol, calendar, name) select ticker, 'XNYS', ticker || ' Inc' from unnest($1::text[]) ticker
       where ticker not in (select symbol from instruments)
       returning id, symbol)
     insert into tickers (instrument_id, ticker) select id, symbol from added`,
    [tickers],
  );
  const url = await rig.httpUrl();
  const plan = { symbols: tickers.slice(0, 500), from: '2025-01-02', to: '2025-03-12', dryRun: true };
  async function measure() {
    await client.query('analyze');
    return [
      await milliseconds(21, () =>
        timedGet(`${url}/v1/symbols?q=QAB`, (body) => assert.match(String(body), /QABC/)),
      ),
      await milliseconds(7, async () => assert.ok((await rig.run('backfill', plan)).requests > 0)),
    ];
  }
  const without = await measure();
  for (const session of SESSIONS) await load(rig, session);
  const { rows } = await client.query(`
    select count(*)::int as contracts, pg_total_relation_size('option_symbols')::float8 as bytes from option_symbols`);
  const { contracts, bytes } = rows[0];
  assert.ok(contracts > 1_000_000);
  const beside = await measure();
  show('contracts stored', `${number(contracts)}, ${Math.round(bytes / contracts)} bytes each`);
  ['search of 10,000 stocks', 'dry run for 500 stocks'].forEach((name, at) => {
    show(name, `${beside[at].toFixed(1)} ms; with no contracts ${without[at].toFixed(1)} ms`);
  });
  const [{ contract }] = (await client.query('select contract from option_market_data limit 1')).rows;
  const filters = {
    'SQL: one contract': `contract = '${contract}'`,
    'SQL: the busiest underlying, a day': `underlying = '${tickers[0]}' and "timestamp" = '${SESSIONS[0]}'`,
    'SQL: the whole market, a day': `"timestamp" = '${SESSIONS[0]}'`,
  };
  for (const [name, filter] of Object.entries(filters)) {
    const query = () =>
      client.query(`select count(*)::int as bars, sum(close) from option_market_data where ${filter}`);
    show(
      name,
      `${(await milliseconds(3, query)).toFixed(1)} ms for ${number((await query()).rows[0].bars)} bars`,
    );
  }
}

export async function options(rig, rounds) {
  console.log(`\nOption bars: ${number(BARS)} a day of ${number(ROOTS)} roots, from flat files`);
  const folder = await mkdtemp(join(rig.home, 'options-'));
  const files = [];
  for (const session of SESSIONS) files.push(await writeDay(folder, session));
  async function measure(env) {
    const results = await repeat(rounds, () =>
      rig.withDatabase(env, (client, _url, [worker]) => twoDays(rig, client, worker, files)),
    );
    for (const [name, field] of [
      ['a day into an empty store', 'first'],
      ['the next day', 'second'],
    ]) {
      const times = results.map((each) => each[field]);
      judge(name, spread(times), 'under 5 s', median(times) < 5);
    }
    const [{ blocks, bytes }] = results;
    show('blocks', `${number(Math.round(blocks / 2))} a day, ${(bytes / 2 / BARS).toFixed(1)} bytes a bar`);
    show(
      "worker's peak memory",
      spread(
        results.map(({ memory }) => memory),
        'MB',
        0,
      ),
    );
    await rig.withDatabase(env, (client) => besideStocks(rig, client), ['worker', 'serve']);
  }
  await withBucket(FILES, files, measure);
}
