// Four flat files of the whole market's minutes through Temporal, beside DuckDB turning them into Parquet.
import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { withBucket } from './bucket.mjs';
import { MINUTE_FILES, writeMinuteFiles } from './minute-files.mjs';
import { judge, median, number, repeat, seconds, show, spread } from './report.mjs';
import { bytesIn, megabytes } from './rig.mjs';
import { backfillMarket } from './whole-market.mjs';

export const MINUTE_SESSIONS = ['2024-06-03', '2024-06-04', '2024-06-05', '2024-06-06'];

/** One statement for each file, side by side, as a gzipped file cannot be read on two threads. */
async function duckDb(files) {
  const instance = await DuckDBInstance.create(':memory:');
  const convert = async ({ path }) => {
    const connection = await instance.connect();
    await connection.run(
      `copy (from read_csv('${path}')) to '${path}.parquet' (format parquet, compression zstd)`,
    );
    connection.closeSync();
  };
  const took = await seconds(() => Promise.all(files.map(convert)));
  instance.closeSync();
  return { took, bytes: files.reduce((sum, { path }) => sum + statSync(`${path}.parquet`).size, 0) };
}

export async function minutes(rig, rounds) {
  const files = await writeMinuteFiles(rig.home, MINUTE_SESSIONS);
  const total = (field) => files.reduce((sum, file) => sum + file[field], 0);
  const bars = total('bars');

  const barkeep = (env) =>
    rig.withDatabase(env, async (client, _, [worker]) => {
      const { took } = await backfillMarket(rig, MINUTE_SESSIONS, { timeframe: '1m' });
      const result = {
        took,
        bytes: await bytesIn(client, 'data_ingestion'),
        peak: megabytes(worker.pid, 'VmHWM'),
      };
      const { rows } = await client.query(
        'select count(*)::int as bars, sum(volume) as volume from data_ingestion.minute_data',
      );
      assert.deepEqual(rows[0], { bars, volume: total('volume') });
      return result;
    });
  const results = await withBucket(MINUTE_FILES, files, (env) =>
    repeat(rounds, async () => ({ ours: await barkeep(env), theirs: await duckDb(files) })),
  );

  const all = (side, field) => results.map((round) => round[side][field]);
  const ratio = median(all('ours', 'took')) / median(all('theirs', 'took'));
  const size = (side) => median(all(side, 'bytes')) / bars;
  const peak = Math.max(...all('ours', 'peak'));
  console.log(`${files.length} flat files of minutes, with ${number(bars)} bars`);
  show('Barkeep, on a new worker', spread(all('ours', 'took')));
  show('DuckDB, to Parquet', `${spread(all('theirs', 'took'))}, ${size('theirs').toFixed(1)} bytes a bar`);
  judge('Against DuckDB', `${ratio.toFixed(2)} times its time`, 'at most 1.5', ratio <= 1.5);
  judge('Storage', `${size('ours').toFixed(1)} bytes a bar`, 'under 16', size('ours') < 16);
  judge('The worker at its largest', `${peak.toFixed(0)} MB`, 'under 600 MB', peak < 600);
}
