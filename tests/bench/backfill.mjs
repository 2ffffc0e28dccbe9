// Times a whole-market backfill through Temporal, from HTTP to committed rows, beside the usual script.
import assert from 'node:assert/strict';
import { NyseCalendar } from '../../dist/src/market/calendar.js';
import { startPreparedPolygon } from './prepared-polygon.mjs';
import { bytesIn, median, seconds } from './rig.mjs';
import { createUsualTable, runUsualScript } from './usual-script.mjs';

const SYMBOLS = 10_000;
const SESSIONS = new NyseCalendar().sessions({ from: '2024-01-02', to: '2024-12-31' }).slice(0, 100);

export async function backfill(rig, rounds) {
  const polygon = await startPreparedPolygon(SYMBOLS, SESSIONS);

  async function measure(client, schema, work) {
    const took = await seconds(work);
    const { rows } = await client.query(
      `select count(*)::int as bars, sum(close::numeric) from ${schema}.market_data`,
    );
    assert.equal(rows[0].bars, polygon.bars);
    return { took, sum: Number(rows[0].sum), bytes: (await bytesIn(client, schema)) / polygon.bars };
  }

  const barkeep = () =>
    rig.withDatabase(polygon.env, (client) =>
      measure(client, 'data_ingestion', async () => {
        const summary = await rig.run('backfill', { all: true, from: SESSIONS[0], to: SESSIONS.at(-1) });
        assert.equal(summary.status, 'complete');
      }),
    );
  const usual = () =>
    rig.withDatabase(undefined, async (client) => {
      await createUsualTable(client);
      return measure(client, 'public', () => runUsualScript(client, polygon.env.POLYGON_BASE_URL, SESSIONS));
    });

  try {
    await barkeep();
    const runs = { Barkeep: [], '500-row upserts': [] };
    for (let round = 0; round < rounds; round++) {
      runs.Barkeep.push(await barkeep());
      runs['500-row upserts'].push(await usual());
    }
    const sums = Object.values(runs).flatMap((results) => results.map(({ sum }) => sum));
    assert.equal(new Set(sums).size, 1, 'The two loads differ.');

    console.log(
      `Backfill of ${polygon.bars.toLocaleString('en-US')} bars: ${SYMBOLS} symbols by ${SESSIONS.length} sessions`,
    );
    const [ours, theirs] = Object.entries(runs).map(([name, results]) => {
      const times = results.map(({ took }) => took);
      const bytes = median(results.map((each) => each.bytes));
      console.log(
        `  ${name.padEnd(16)} ${median(times).toFixed(1)} s (${times.map((time) => time.toFixed(1)).join(', ')}), ${bytes.toFixed(0)} bytes a bar`,
      );
      return median(times);
    });
    console.log(`  Barkeep is ${(theirs / ours).toFixed(1)} times as fast.`);
  } finally {
    polygon.stop();
  }
}
