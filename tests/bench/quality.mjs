// Times a full quality check of five million bars, and the hourly check after a small change and after none.

import assert from 'node:assert/strict';
import { sessionsFrom, withPreparedPolygon } from './prepared-polygon.mjs';
import { median, number, seconds } from './report.mjs';
import { SYMBOLS } from './whole-market.mjs';

const SESSIONS = sessionsFrom('2022-07-01', 500);

export async function quality(rig, rounds) {
  const range = { from: SESSIONS[0], to: SESSIONS.at(-1) };
  const check = async (input, instruments) =>
    seconds(async () => {
      const summary = await rig.run('qualityCheck', { ...input, mend: false });
      assert.ok(instruments(summary.instruments), `${summary.instruments} symbols were checked.`);
    });
  await withPreparedPolygon({ symbols: SYMBOLS, sessions: SESSIONS }, (polygon) =>
    rig.withDatabase(polygon.env, async (client) => {
      assert.equal((await rig.run('backfill', { all: true, ...range })).bars.added, polygon.barsIn(SESSIONS));
      await client.query('vacuum analyze');
      const times = { 'All of it': [], 'After a day of 100 symbols': [], 'After no change': [] };
      for (let round = 0; round < rounds; round++) {
        times['All of it'].push(await check({ all: true }, (count) => count >= SYMBOLS));
        await rig.run('backfill', { from: range.to, to: range.to, force: true });
        times['After a day of 100 symbols'].push(await check({}, (count) => count === 100));
        times['After no change'].push(await check({}, (count) => count === 0));
      }
      console.log(`Quality check of ${number(polygon.barsIn(SESSIONS))} stored bars`);
      for (const [name, took] of Object.entries(times))
        console.log(`  ${name.padEnd(27)} ${median(took).toFixed(1)} s`);
    }),
  );
}
