// Times a year of one symbol's daily bars over HTTP, from Redis and from Postgres, with five million bars stored.
import assert from 'node:assert/strict';
import { SESSIONS, SYMBOLS } from './adjusted-store.mjs';
import { fill } from './fill.mjs';
import { median } from './report.mjs';
import { timedGet } from './rig.mjs';

const READS = 300;

export async function reads(rig, rounds) {
  await rig.withDatabase(
    {},
    async (client, databaseUrl) => {
      await fill(client, databaseUrl, SYMBOLS, SESSIONS);
      await client.query('vacuum analyze');
      await client.query('checkpoint');
      const url = await rig.httpUrl();

      /** Each number is another symbol or year, so its first read cannot be a hit. */
      async function read(number) {
        const year = 2016 + ((number + Math.floor(number / SYMBOLS)) % 8);
        const path = `/v1/bars/S${1 + (number % SYMBOLS)}?from=${year}-01-01&to=${year}-12-31`;
        const { took, bars } = await timedGet(url + path);
        assert.equal(bars, SESSIONS.filter((day) => day.startsWith(year)).length);
        return took * 1000;
      }

      const times = { 'Not cached': [], Cached: [] };
      for (let round = 0; round <= rounds; round++) {
        for (const took of Object.values(times)) {
          for (let number = round * READS; number < (round + 1) * READS; number++) {
            const ms = await read(number);
            if (round > 0) took.push(ms);
          }
        }
      }
      console.log(
        `A year of one symbol over HTTP, of ${(SYMBOLS * SESSIONS.length).toLocaleString('en-US')} stored bars`,
      );
      for (const [name, took] of Object.entries(times)) {
        const slow = took.toSorted((a, b) => a - b)[Math.floor(took.length * 0.95)];
        console.log(
          `  ${name.padEnd(11)} ${median(took).toFixed(1)} ms, 95th percentile ${slow.toFixed(1)} ms`,
        );
      }
    },
    ['serve'],
  );
}
