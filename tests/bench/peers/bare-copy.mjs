// The limit: rows that are already in binary COPY's format, from a file, in day order, into a table with our key.
import { createReadStream, createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { from as copyFrom } from 'pg-copy-streams';
import { BarBuffer } from '../../../dist/src/market/bar-buffer.js';
import { encodeBars } from '../../../dist/src/store/copy-format.js';
import { groupedPath } from '../prepared-polygon.mjs';
import { seconds } from '../report.mjs';

async function encode(baseUrl, sessions, path) {
  const buffer = new BarBuffer();
  const ids = new Map();
  const series = [];
  for (const date of sessions) {
    const { results } = await (await fetch(baseUrl + groupedPath(date))).json();
    const day = results.map(({ T, o, h, l, c, v }) => {
      if (!ids.has(T)) ids.set(T, ids.size + 1);
      const row = buffer.add({ date, time: null, open: o, high: h, low: l, close: c, volume: v }, 0);
      return { seriesId: ids.get(T), rows: [row] };
    });
    series.push(...day.sort((a, b) => a.seriesId - b.seriesId));
  }
  await pipeline(encodeBars({ timeframe: '1d', buffer, series, fetchIds: [1] }), createWriteStream(path));
}

export async function bareCopy(baseUrl, sessions, folder) {
  const path = join(folder, 'bars.copy');
  await encode(baseUrl, sessions, path);
  return async (client) => {
    await client.query(`
      create table market_data (
        series_id integer, session date,
        open float8, high float8, low float8, close float8, volume float8, fetch_id integer,
        primary key (series_id, session))`);
    return seconds(() =>
      pipeline(
        createReadStream(path, { highWaterMark: 1 << 20 }),
        client.query(copyFrom('copy market_data from stdin (format binary)')),
      ),
    );
  };
}
