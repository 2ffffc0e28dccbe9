// A whole-market backfill through Temporal, from HTTP to committed rows, beside its peers; then a forced reload.
import assert from 'node:assert/strict';
import { dlt } from './peers/dlt.mjs';
import { usualScript } from './peers/usual-script.mjs';
import { sessionsFrom, withPreparedPolygon } from './prepared-polygon.mjs';
import { judge, median, number, repeat, show, spread } from './report.mjs';
import { bytesIn } from './rig.mjs';
import { backfillMarket, SYMBOLS } from './whole-market.mjs';

const NAMES = {
  cold: "Barkeep, cold: a worker's first job",
  warm: 'Barkeep, warm: a later job',
  usual: 'The usual script',
  merge: 'dlt',
};
/** Our rate as a multiple of theirs. */
const TARGETS = { usual: 12, merge: 2 };

/** Back to no instruments, ledger, runs or bars. */
async function empty(client) {
  await client.query(`
    truncate data_ingestion.instruments, data_ingestion.runs, data_ingestion.daily_blocks, data_ingestion.daily_slots
    restart identity cascade`);
  await client.query('checkpoint');
}

/** Changes if any bar is written again, even with the same values. */
async function rowVersions(client) {
  const { rows } = await client.query(
    `select sum(hashtext(concat(ctid, xmin, ':', xmax))) from data_ingestion.daily_blocks`,
  );
  return rows[0].sum;
}

const MILLION = sessionsFrom('2024-01-02', 100);

export const backfill = (rig, rounds) => compare(rig, rounds, MILLION);

/** One round, as it takes a quarter of an hour. */
export const tenfold = (rig) => compare(rig, 1, sessionsFrom('2021-01-04', 1000));

/** Few symbols and many requests, beside the million bars of many symbols and few requests. */
export async function decade(rig, rounds) {
  const rateOf = (symbols, sessions) =>
    withPreparedPolygon({ symbols, sessions }, async (polygon) => {
      const bars = polygon.barsIn(sessions);
      const load = () =>
        rig.withDatabase(polygon.env, async (client) => {
          const { took, summary } = await backfillMarket(rig, sessions);
          assert.equal(summary.bars.added, bars);
          return { took, bytes: await bytesIn(client, 'data_ingestion') };
        });
      await load();
      const results = await repeat(rounds, load);
      const times = results.map(({ took }) => took);
      const bytes = (results[0].bytes / bars).toFixed(1);
      show(
        `${number(symbols)} symbols by ${number(sessions.length)} sessions`,
        `${spread(times)}, ${bytes} bytes a bar`,
      );
      return bars / median(times);
    });
  console.log('Backfills with a request for each session, on a new worker');
  const share = (await rateOf(2000, sessionsFrom('2015-01-02', 2500))) / (await rateOf(SYMBOLS, MILLION));
  judge(
    'Ten years, against the million',
    `${(100 * share).toFixed(0)}% of its rate`,
    'at least 70%',
    share >= 0.7,
  );
}

function compare(rig, rounds, sessions) {
  return withPreparedPolygon({ symbols: SYMBOLS, sessions }, async (polygon) => {
    const bars = polygon.barsIn(sessions);
    const sums = new Set();

    async function checked(client, schema, took) {
      const { rows } = await client.query(
        `select count(*)::int as bars, sum(close::numeric) from ${schema}.market_data`,
      );
      assert.equal(rows[0].bars, bars);
      assert.equal(sums.add(Number(rows[0].sum)).size, 1, 'The loads differ.');
      return { took, bytes: (await bytesIn(client, schema)) / bars };
    }

    /** A worker's first job, a forced reload of it, and the same job again once the database has been emptied. */
    const barkeep = () =>
      rig.withDatabase(polygon.env, async (client) => {
        const load = async () =>
          checked(client, 'data_ingestion', (await backfillMarket(rig, sessions)).took);
        const cold = await load();
        const before = await rowVersions(client);
        const reload = await backfillMarket(rig, sessions, { force: true });
        assert.equal(reload.summary.bars.unchanged, bars);
        assert.equal(await rowVersions(client), before, 'The reload rewrote a bar.');
        await empty(client);
        return { cold, reload, warm: await load() };
      });
    const peer = (load) => () =>
      rig.withDatabase(undefined, async (client, url) => checked(client, 'public', await load(client, url)));
    const usual = peer(usualScript(polygon.url, sessions));
    const merge = peer(await dlt(polygon.url, sessions, rig.home));

    await rig.withDatabase(polygon.env, () => backfillMarket(rig, sessions));
    const results = await repeat(rounds, async () => ({
      ...(await barkeep()),
      usual: await usual(),
      merge: await merge(),
    }));
    console.log(
      `Backfill of ${number(bars)} bars: ${number(SYMBOLS)} symbols by ${number(sessions.length)} sessions`,
    );
    report(results);
  });
}

function report(results) {
  const times = (key) => results.map((round) => round[key].took);
  const took = (key) => median(times(key));
  for (const [key, name] of Object.entries(NAMES)) {
    show(
      name,
      `${spread(times(key))}, ${median(results.map((round) => round[key].bytes)).toFixed(0)} bytes a bar`,
    );
  }
  for (const ours of ['cold', 'warm']) {
    for (const [key, target] of Object.entries(TARGETS)) {
      const ratio = took(key) / took(ours);
      judge(`${NAMES[key]}, against ${ours}`, `${ratio.toFixed(2)} times its rate`, target, ratio >= target);
    }
  }
  const bytes = median(results.map(({ cold }) => cold.bytes));
  judge('Storage', `${bytes.toFixed(1)} bytes a bar`, 'under 30', bytes < 30);
  judge(
    'A forced reload, no bar rewritten',
    spread(times('reload')),
    'no slower than warm',
    took('reload') <= took('warm'),
  );
}
