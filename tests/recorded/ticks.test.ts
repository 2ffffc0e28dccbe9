import { readFileSync } from 'node:fs';
import { strFromU8, unzipSync } from 'fflate';
import { expect, test } from 'vitest';
import { NEW_YORK, zonedTime } from '../../src/market/dates.js';
import { countingOf } from '../../src/market/trade-conditions.js';
import { startBarkeep } from '../support/barkeep.js';
import { iso, readTicks, viewColumns, withIsoTimes } from '../ticks/support.js';
import { dataPath, readJson } from './data.js';
import { cellsOf } from './lean.js';
import { startReplayServer } from './replay-server.js';

const textOf = (path: string) => readFileSync(dataPath(path), 'utf8');
/** With every long integer as its digits. */
const exactly = (path: string) => JSON.parse(textOf(path).replace(/(:\s*)(\d{16,})/g, '$1"$2"'));

/** Serves the pages of one list of ticks, and nothing of anything else. */
async function backfilled(source: string, kind: string, symbol: string, session: string, pages: string[]) {
  let next = 0;
  const nothing =
    source === 'polygon'
      ? { status: 'OK', resultsCount: 0, results: [] }
      : { bars: {}, corporate_actions: {}, next_page_token: null };
  const url = await startReplayServer(({ pathname }) => ({
    body: pathname.includes(kind) ? pages[next++] : nothing,
  }));
  const barkeep = await startBarkeep({ env: { POLYGON_BASE_URL: url, ALPACA_DATA_URL: url } });
  const summary = await barkeep.backfill({
    symbols: [symbol],
    from: session,
    to: session,
    timeframe: kind,
    source,
  });
  expect(summary).toMatchObject({ status: 'complete', ticks: { quarantined: 0 } });
  expect(next).toBe(pages.length);
  const { rows } = await readTicks(barkeep, symbol, { kind });
  const inSql = await barkeep.sql(
    `select ${viewColumns(kind as 'trades')}, source from ${kind.slice(0, -1)}_ticks`,
  );
  expect(withIsoTimes(inSql)).toEqual(rows);
  return { barkeep, rows };
}

const text = (value: unknown) => (value === undefined ? null : String(value));
const time = (value: string | undefined) => (value ? iso(BigInt(value)) : null);

/** Polygon's rows as a read should give them. */
function fromPolygon(results: Record<string, never>[]) {
  return results
    .map((row) => ({
      time: time(row.sip_timestamp),
      ...('price' in row
        ? {
            price: row.price,
            size: row.size,
            venue: text(row.exchange),
            id: row.id,
            trf: text(row.trf_id),
            correction: text(row.correction),
          }
        : {
            ...{ bid: row.bid_price || null, bidSize: row.bid_size, bidVenue: text(row.bid_exchange) },
            ...{ ask: row.ask_price || null, askSize: row.ask_size, askVenue: text(row.ask_exchange) },
            indicators: text(row.indicators),
          }),
      conditions: text(row.conditions),
      sequence: row.sequence_number,
      tape: text(row.tape),
      venueTime: time(row.participant_timestamp),
      trfTime: time(row.trf_timestamp),
      source: 'polygon',
    }))
    .sort((a, b) => String(a.time).localeCompare(String(b.time)));
}

const SHARED_NAMES = {
  t: 'sip_timestamp',
  y: 'participant_timestamp',
  f: 'trf_timestamp',
  q: 'sequence_number',
  c: 'conditions',
  z: 'tape',
};
const TODAYS_NAMES: Record<string, Record<string, string>> = {
  trades: { ...SHARED_NAMES, i: 'id', x: 'exchange', s: 'size', p: 'price', r: 'trf_id', e: 'correction' },
  quotes: {
    ...SHARED_NAMES,
    i: 'indicators',
    p: 'bid_price',
    s: 'bid_size',
    x: 'bid_exchange',
    P: 'ask_price',
    S: 'ask_size',
    X: 'ask_exchange',
  },
};

/** Writes nanoseconds as the bare integers that Polygon sends. */
const polygonPage = (results: object[]) =>
  JSON.stringify({ status: 'OK', results }).replace(/(_timestamp":)"(\d+)"/g, '$1$2');

test.each(['trades', 'quotes'])("Polygon's 500 recorded %s read back exactly", async (kind) => {
  const results = exactly(`polygon/recorded/legacy-v2-${kind}-AAPL-2020-04-20.json`).body.results.map(
    (row: object) =>
      Object.fromEntries(Object.entries(row).map(([name, value]) => [TODAYS_NAMES[kind]?.[name], value])),
  );
  const { rows } = await backfilled('polygon', kind, 'AAPL', '2020-04-20', [polygonPage(results)]);
  expect(rows).toEqual(fromPolygon(results));
  expect(new Set(rows.map((row) => row.time)).size).toBe(500);
});

test.each([
  ['trades', '2022-04-28', ['trades-AAPL']],
  ['quotes', '2022-05-10', ['quotes-AAPL-page1', 'quotes-AAPL-page2']],
])("Polygon's sample %s read back exactly, oldest first", async (kind, session, names) => {
  const paths = names.map((name) => `polygon/sdk-mocks/${name}.json`);
  const { rows } = await backfilled('polygon', kind, 'AAPL', session, paths.map(textOf));
  expect(rows).toEqual(fromPolygon(paths.flatMap((path) => exactly(path).results)));
});

test.each([
  ['trades', 'GE', '2018-06-04', ['trades-multi']],
  ['trades', 'A', '2022-10-21', ['trades-corrected']],
  ['quotes', 'IBM', '2021-10-04', ['quotes-IBM-page1', 'quotes-IBM-page2']],
])("Alpaca's sample %s of %s read back exactly", async (kind, symbol, session, names) => {
  const paths = names.map((name) => `alpaca/samples/${name}.json`);
  const { rows } = await backfilled('alpaca', kind, symbol, session, paths.map(textOf));
  expect(rows).toMatchObject(
    paths
      .flatMap((path) => exactly(path)[kind][symbol])
      .map((row) => ({
        time: `${row.t.slice(0, -1).padEnd(29, '0')}Z`,
        conditions: row.c.join(','),
        tape: row.z,
        ...(kind === 'trades'
          ? { price: row.p, size: row.s, venue: row.x, id: String(row.i), correction: text(row.u) }
          : {
              bid: row.bp,
              bidSize: row.bs,
              bidVenue: row.bx,
              ask: row.ap,
              askSize: row.as,
              askVenue: row.ax,
            }),
      })),
  );
});

test("the rules for conditions are those of Polygon's list, in both spellings", () => {
  const { results } = readJson<{ results: Record<string, never>[] }>(
    'polygon/sdk-mocks/conditions-stocks.json',
  );
  for (const { id, sip_mapping, update_rules } of results as never[] as {
    id: number;
    sip_mapping: { UTP?: string };
    update_rules: { consolidated: Record<string, boolean> };
  }[]) {
    const {
      updates_high_low: highLow,
      updates_open_close: openClose,
      updates_volume: volume,
    } = update_rules.consolidated;
    expect(countingOf(String(id), '3', 'polygon')).toMatchObject({ highLow, openClose, volume });
    if (sip_mapping.UTP)
      expect(countingOf(sip_mapping.UTP, 'C', 'alpaca')).toMatchObject({ highLow, openClose, volume });
  }
});

/** Polygon's number for each bit of Lean's mask of conditions. */
const LEAN_CONDITIONS: Record<number, number> = {
  1: 7,
  2: 20,
  3: 29,
  5: 14,
  6: 17,
  7: 8,
  9: 10,
  10: 12,
  11: 30,
  13: 12,
  14: 32,
  18: 52,
  20: 2,
  21: 9,
  24: 15,
  25: 22,
  26: 16,
  29: 41,
};

test("Lean's IBM day builds minute bars with the vendor's volumes", async () => {
  const read = (name: string) =>
    cellsOf(
      strFromU8(
        Object.values(unzipSync(readFileSync(dataPath(`lean/IBM-2013-10-07-${name}.zip`))))[0] ??
          new Uint8Array(),
      ),
    );
  const midnight = zonedTime('2013-10-07', '00:00', NEW_YORK);
  const results = read('trade-ticks').map(([ms, price, size, venue = '', mask = ''], position) => ({
    sip_timestamp: `${midnight + Number(ms)}000000`,
    price: Number(price) / 10_000,
    size: Number(size),
    exchange: venue.charCodeAt(0) - 64,
    conditions: Object.entries(LEAN_CONDITIONS).flatMap(([bit, code]) =>
      (Number.parseInt(mask, 16) >> Number(bit)) & 1 ? code : [],
    ),
    sequence_number: position,
  }));
  const { barkeep, rows } = await backfilled('polygon', 'trades', 'IBM', '2013-10-07', [
    polygonPage(results),
  ]);
  expect(rows).toHaveLength(24_293);

  const built = new Map(
    (await barkeep.bars('IBM', { timeframe: '1m' })).map((bar) => [
      'time' in bar && Date.parse(bar.time) - midnight,
      bar,
    ]),
  );
  const vendor = read('minute-bars').map((cells) => cells.map(Number));
  const same = vendor.filter(([ms = 0, , , , , volume]) => built.get(ms)?.volume === volume);
  expect(vendor).toHaveLength(453);
  expect(same.length).toBe(451);
});
