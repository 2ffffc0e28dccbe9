// The released views on blocks, beside the same bars as the rows of 0.1.0. Then those rows are upgraded and packed.
import assert from 'node:assert/strict';
import { pipeline } from 'node:stream/promises';
import { from as copyFrom, to as copyTo } from 'pg-copy-streams';
import { pino } from 'pino';
import { NyseCalendar } from '../../dist/src/market/calendar.js';
import { Database } from '../../dist/src/store/database.js';
import { migrate, migrateWithin } from '../../dist/src/store/migrate.js';
import { withBucket } from './bucket.mjs';
import { fill } from './fill.mjs';
import { MINUTE_FILES, tickerOf, writeMinuteFiles } from './minute-files.mjs';
import { MINUTE_SESSIONS } from './minutes.mjs';
import { judge, median, number, repeat, seconds, show } from './report.mjs';
import { bytesIn, megabytes } from './rig.mjs';
import { backfillMarket } from './whole-market.mjs';

const SESSIONS = new NyseCalendar().sessions({ from: '2015-01-02', to: '2024-12-31' }).slice(0, 2500);
const FIRST_RELEASE = '0010-flat-files';
const COLUMNS = 'symbol, "timestamp", open, high, low, close, volume, source';

const dailyFilters = (view) => [
  [view, 'a symbol', `symbol = 'S77'`],
  [view, 'a date', `"timestamp" = '2020-06-15'`],
  [view, 'a month', `"timestamp" between '2020-06-01' and '2020-06-30'`],
  [view, 'a symbol and a year', `symbol = 'S77' and "timestamp" between '2020-01-01' and '2020-12-31'`],
];
const DAILY = [
  ...dailyFilters('market_data'),
  ...dailyFilters('best_market_data'),
  ['symbol_data_status', 'a symbol', `symbol = 'S77'`, '*'],
];
const HOUR = `"timestamp" >= '2024-06-04 15:00Z' and "timestamp" < '2024-06-04 16:00Z'`;
const MINUTE = [
  ['a symbol', `symbol = '${tickerOf(77)}'`],
  ['a minute', `"timestamp" = '2024-06-04 15:00Z'`],
  ['an hour', HOUR],
  ['a day', `"timestamp" >= '2024-06-04 04:00Z' and "timestamp" < '2024-06-05 04:00Z'`],
  ['a session', `session = '2024-06-04'`],
  ['a symbol and an hour', `symbol = '${tickerOf(77)}' and ${HOUR}`],
].map((filter) => ['minute_data', ...filter]);

const withStore = async (url, use) => {
  const database = new Database(url, pino());
  return use(database).finally(() => database.close());
};

/** Makes an empty database what 0.1.0 would have made of the same bars. */
async function copyAsFirstRelease(from, to, url) {
  await withStore(url, (database) => database.transaction(({ db }) => migrateWithin(db, FIRST_RELEASE)));
  await to.query('set search_path = data_ingestion; truncate sources cascade');
  for (const name of ['daily', 'minute']) {
    const { rows } = await from.query(
      `select distinct to_char(session, 'YYYY_MM') as month, date_trunc('month', session)::date::text as first from ${name}_slots`,
    );
    for (const { month, first } of rows) {
      await to.query(`
        create table ${name}_bars_${month} partition of ${name}_bars
        for values from ('${first}') to (date '${first}' + interval '1 month')`);
    }
  }
  for (const table of [
    'sources',
    'instruments',
    'tickers',
    'runs',
    'fetches',
    'series',
    'market_closures',
    'daily_bars',
    'minute_bars',
  ]) {
    const { fields } = await to.query(`select * from ${table} limit 0`);
    const columns = fields.map(({ name }) => name).join();
    const order = table.endsWith('_bars')
      ? `order by ${table === 'minute_bars' ? 'session, ' : ''}series_id, 1, 2`
      : '';
    await pipeline(
      from.query(copyTo(`copy (select ${columns} from ${table} ${order}) to stdout (format binary)`)),
      to.query(copyFrom(`copy ${table} from stdin (format binary)`)),
    );
  }
  for (const table of ['sources', 'instruments', 'fetches', 'series'])
    await to.query(`select setval(pg_get_serial_sequence('${table}', 'id'), max(id)) from ${table}`);
}

/** To the last row at a client, which does not parse them. */
async function timed(client, query, rounds) {
  let bytes;
  const times = await repeat(rounds + 1, () =>
    seconds(async () => {
      bytes = 0;
      for await (const chunk of client.query(copyTo(`copy (${query}) to stdout`))) bytes += chunk.length;
    }),
  );
  return { ms: 1000 * median(times.slice(1)), bytes };
}

async function totals(client, view) {
  return (await client.query(`select count(*)::int as bars, sum(close::numeric) from ${view}`)).rows[0];
}

async function compare(rig, rounds, blocks, filters) {
  await blocks.query('set search_path = data_ingestion');
  await rig.withDatabase(undefined, async (rows, url) => {
    await copyAsFirstRelease(blocks, rows, url);
    for (const client of [blocks, rows]) await client.query('vacuum analyze');
    for (const [view, name, filter, columns = COLUMNS] of filters) {
      const query = `select ${columns} from ${view} where ${filter}`;
      const [ours, theirs] = [await timed(blocks, query, rounds), await timed(rows, query, rounds)];
      assert.ok(ours.bytes > 0 && ours.bytes === theirs.bytes, `${query} gives other rows than on 0.1.0.`);
      const figure = `${ours.ms.toFixed(0)} ms, against ${theirs.ms.toFixed(0)} ms`;
      judge(`${view}, ${name}`, figure, '3 times, or 50 ms', ours.ms <= 3 * theirs.ms || ours.ms < 50);
    }

    const [view] = filters[0];
    const [before, size] = [await totals(rows, view), await bytesIn(rows, 'data_ingestion')];
    show('Upgrading 0.1.0', `${(await seconds(() => withStore(url, ({ db }) => migrate(db)))).toFixed(2)} s`);
    let peak;
    const took = await seconds(() =>
      rig.withWorker(url, async (worker) => {
        await rig.workflow.result('packBars-at-start');
        peak = megabytes(worker.pid, 'VmHWM');
      }),
    );
    assert.deepEqual(await totals(rows, view), before);
    const sizes = [size, await bytesIn(rows, 'data_ingestion')].map((bytes) =>
      (bytes / before.bars).toFixed(1),
    );
    show(
      `Packing ${number(before.bars)} bars`,
      `${took.toFixed(0)} s and ${peak.toFixed(0)} MB, from ${sizes.join(' to ')} bytes a bar`,
    );
  });
}

export async function views(rig, rounds) {
  console.log('The views on blocks, against the rows of 0.1.0');
  await rig.withDatabase(undefined, async (client, url) => {
    await withStore(url, ({ db }) => migrate(db));
    await fill(client, url, 2000, SESSIONS);
    await compare(rig, rounds, client, DAILY);
  });
  const files = await writeMinuteFiles(rig.home, MINUTE_SESSIONS);
  await rig.withDatabase(undefined, async (client, url) => {
    await withBucket(MINUTE_FILES, files, (env) =>
      rig.withWorker(url, () => backfillMarket(rig, MINUTE_SESSIONS, { timeframe: '1m' }), env),
    );
    await compare(rig, rounds, client, MINUTE);
  });
}
