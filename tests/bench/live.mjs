// Times the whole market's minute, from the socket until every bar can be read, in a `barkeep stream` process.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { startOfMinute } from '../../dist/src/market/minutes.js';
import { startSandbox } from '../../dist/src/sandbox/index.js';
import { inMessages } from '../../dist/src/sandbox/sockets/protocol.js';
import { tickerOf } from './minute-files.mjs';
import { median, seconds } from './report.mjs';

const SYMBOLS = 10_000;
/** Minutes already stored when the timing begins. */
const EARLIER = 30;

const TICKERS = Array.from({ length: SYMBOLS }, (_, number) => tickerOf(number));

export async function live(rig, rounds) {
  // Its own market stays silent, so that only the burst comes over the socket.
  const sandbox = await startSandbox({ extraSymbols: 0 });
  sandbox.sockets.silence();
  const env = { ...sandbox.env, BARKEEP_STREAM: 'alpaca', BARKEEP_STREAM_SYMBOLS: 'market' };
  const start = startOfMinute(Date.now()) - (EARLIER + rounds + 1) * 60_000;

  async function burst(client, minute) {
    const t = new Date(start + minute * 60_000);
    const frames = TICKERS.map((S, v) => ({
      T: 'b',
      S,
      t,
      o: 10.5,
      h: 11.25,
      l: 10,
      c: 11,
      v,
      n: 9,
      vw: 10.7,
    }));
    const read = async (query) => (await client.query(query, [t])).rows[0];
    const stored = `select count(*)::int as bars, sum(volume) as volume from data_ingestion.minute_data
                    where timestamp = $1 and symbol like 'Q___' and close = 11`;
    const took = await seconds(async () => {
      for (const message of inMessages(frames)) sandbox.sockets.send('alpaca', message);
      // One transaction or several, the last ticker is in the last of them.
      while ((await read(`${stored} and symbol = '${TICKERS.at(-1)}'`)).bars === 0) await sleep(20);
    });
    assert.deepEqual(await read(stored), { bars: SYMBOLS, volume: (SYMBOLS * (SYMBOLS - 1)) / 2 });
    // The stream tells Redis after the commit, and that should not count towards the next burst.
    await sleep(minute < EARLIER - 1 ? 0 : 1000);
    return took;
  }

  async function measure(client) {
    const times = [];
    for (let minute = 0; minute < EARLIER + rounds; minute++) times.push(await burst(client, minute));
    const { rows } = await client.query(
      `select pg_size_pretty(pg_total_relation_size('data_ingestion.series')) as series,
              (select count(*) from data_ingestion.fetches) as fetches`,
    );
    const timed = times.slice(EARLIER);
    const all = timed.map((time) => time.toFixed(2)).join(', ');
    console.log(`A burst of ${SYMBOLS.toLocaleString('en-US')} live minute bars`);
    console.log(`  Readable after   ${median(timed).toFixed(2)} s (${all})`);
    console.log(`  The very first   ${times[0].toFixed(2)} s, with every symbol new`);
    console.log(
      `  After ${times.length} bursts, series takes ${rows[0].series} and fetches has ${rows[0].fetches} rows.`,
    );
  }

  try {
    await rig.withDatabase(env, measure, ['stream']);
  } finally {
    await sandbox.close();
  }
}
