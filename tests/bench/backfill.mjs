// A whole-market backfill through Temporal, from HTTP to committed rows, beside its peers; then a forced reload.
import assert from 'node:assert/strict';
import { bareCopy } from './peers/bare-copy.mjs';
import { dlt } from './peers/dlt.mjs';
import { usualScript } from './peers/usual-script.mjs';
import { sessionsFrom, withPreparedPolygon } from './prepared-polygon.mjs';
import { judge, median, number, repeat, show, spread } from './report.mjs';
import { bytesIn } from './rig.mjs';
import { backfillMarket, SYMBOLS } from './whole-market.mjs';

const SESSIONS = sessionsFrom('2024-01-02', 100);

/** Changes if any bar is written again, even with the same values. */
async function rowVersions(client) {
  const { rows } = await client.query(
    `select sum(hashtext(concat(tableoid, ctid, xmin, ':', xmax))) from data_ingestion.daily_bars`,
  );
  return rows[0].sum;
}

export function backfill(rig, rounds) {
  return withPreparedPolygon({ symbols: SYMBOLS, sessions: SESSIONS }, async (polygon) => {
    const bars = polygon.barsIn(SESSIONS);
    const sums = new Set();

    async function checked(client, schema, took) {
      const { rows } = await client.query(
        `select count(*)::int as bars, sum(close::numeric) from ${schema}.market_data`,
      );
      assert.equal(rows[0].bars, bars);
      assert.equal(sums.add(Number(rows[0].sum)).size, 1, 'The loads differ.');
      return { took, bytes: (await bytesIn(client, schema)) / bars };
    }

    const reloads = [];
    const barkeep = () =>
      rig.withDatabase(polygon.env, async (client) => {
        const result = await checked(client, 'data_ingestion', (await backfillMarket(rig, SESSIONS)).took);
        const before = await rowVersions(client);
        const { took, summary } = await backfillMarket(rig, SESSIONS, { force: true });
        assert.equal(summary.bars.unchanged, bars);
        assert.equal(await rowVersions(client), before, 'The reload rewrote a bar.');
        reloads.push(took);
        return result;
      });
    const peer = (load) => () =>
      rig.withDatabase(undefined, async (client, url) => checked(client, 'public', await load(client, url)));
    const loaders = {
      Barkeep: barkeep,
      'The usual script': peer(usualScript(polygon.url, SESSIONS)),
      dlt: peer(await dlt(polygon.url, SESSIONS, rig.home)),
      'Bare COPY': peer(await bareCopy(polygon.url, SESSIONS, rig.home)),
    };

    await barkeep();
    reloads.length = 0;
    const results = await repeat(rounds, () =>
      repeat(Object.keys(loaders).length, (turn) => Object.values(loaders)[turn]()),
    );

    console.log(
      `Backfill of ${number(bars)} bars: ${number(SYMBOLS)} symbols by ${SESSIONS.length} sessions`,
    );
    const [ours, usual, merge, copy] = Object.keys(loaders).map((name, turn) => {
      const times = results.map((round) => round[turn].took);
      const bytes = median(results.map((round) => round[turn].bytes));
      show(name, `${spread(times)}, ${bytes.toFixed(0)} bytes a bar`);
      return median(times);
    });
    judge('Against the usual script', `${(usual / ours).toFixed(1)} times as fast`, 10, usual / ours >= 10);
    judge('Against dlt', `${(merge / ours).toFixed(2)} times as fast`, 1.5, merge / ours >= 1.5);
    judge('Against bare COPY', `${Math.round((100 * copy) / ours)}% of its rate`, '75%', copy / ours >= 0.75);
    judge('A forced reload, no bar rewritten', spread(reloads), 'no slower', median(reloads) <= ours);
  });
}
