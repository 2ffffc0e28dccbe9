// Four workers against one, where the provider is slow and the quota is not the limit.
import assert from 'node:assert/strict';
import { sessionsFrom, withPreparedPolygon } from './prepared-polygon.mjs';
import { judge, median, number, repeat, show, spread } from './report.mjs';
import { backfillMarket } from './whole-market.mjs';

const MARKET = { symbols: 1000, sessions: sessionsFrom('2023-01-03', 500), delayMs: 250 };

export function workers(rig, rounds) {
  return withPreparedPolygon(MARKET, async (polygon) => {
    const { symbols, sessions, delayMs } = MARKET;
    const load = (count) =>
      rig.withDatabase(
        polygon.env,
        async () => {
          const { took, summary } = await backfillMarket(rig, sessions);
          assert.equal(summary.bars.added, polygon.barsIn(sessions));
          return took;
        },
        Array(count).fill('worker'),
      );
    await load(4);
    const results = await repeat(rounds, async () => [await load(1), await load(4)]);
    const [one, four] = [0, 1].map((turn) => results.map((round) => round[turn]));
    const gain = median(one) / median(four);
    console.log(`${number(symbols)} symbols by ${sessions.length} sessions, each reply after ${delayMs} ms`);
    show('One worker', spread(one));
    show('Four workers', spread(four));
    judge('Four against one', `${gain.toFixed(1)} times as fast`, 3, gain >= 3);
  });
}
