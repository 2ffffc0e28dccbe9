// The limit: rows that are already in binary COPY's format, from a file, in day order, into a table with our key.
import { createReadStream, createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { from as copyFrom } from 'pg-copy-streams';
import { BarBuffer } from '../../../dist/src/market/bar-buffer.js';
import { encodeBars } from '../../../dist/src/store/bars/copy-format.js';
import { groupedPath } from '../prepared-polygon.mjs';
import { seconds } from '../report.mjs';

async function* encode(baseUrl, sessions) {
  const ids = new Map();
  for (const date of sessions) {
    const buffer = new BarBuffer();
    const { results } = await (await fetch(baseUrl + groupedPath(date))).json();
    const series = results.map(({ T, o, h, l, c, v }) => {
      if (!ids.has(T)) ids.set(T, ids.size + 1);
      const row = buffer.add({ date, time: null, open: o, high: h, low: l, close: c, volume: v }, 0);
      return { seriesId: ids.get(T), rows: [row] };
    });
    series.sort((a, b) => a.seriesId - b.seriesId);
    // The file has one header and one trailer.
    const chunks = [...encodeBars({ timeframe: '1d', buffer, series, fetchIds: [1] })];
    yield* chunks.slice(date === sessions[0] ? 0 : 1, date === sessions.at(-1) ? undefined : -1);
  }
}

export async function bareCopy(baseUrl, sessions, folder) {
  const path = join(folder, 'bars.copy');
  await pipeline(encode(baseUrl, sessions), createWriteStream(path));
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
