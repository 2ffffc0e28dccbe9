import { once } from 'node:events';
import { get as httpGet, type IncomingMessage } from 'node:http';
import { connect } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { RecordBatchReader, tableFromIPC } from 'apache-arrow';
import { parse } from 'csv-parse/sync';
import { expect, onTestFinished, test } from 'vitest';
import { Barkeep } from '../../src/client/index.js';
import { panelReply } from '../../src/http/schemas/panel.js';
import { NyseCalendar } from '../../src/market/calendar.js';
import { MAX_LONG_READS } from '../../src/store/database.js';
import { startBarkeep } from '../support/barkeep.js';
import { loaderOf } from '../support/loads.js';
import { apiOf, listen, problem } from './harness.js';

const JUNE = { from: '2024-06-03', to: '2024-06-14' };

function fromArrow(bytes: Uint8Array) {
  const table = tableFromIPC(bytes);
  const bars = table.toArray().map((row) => {
    const { date, time, ...bar } = row.toJSON();
    return {
      ...bar,
      ...(time
        ? { time: new Date(time).toISOString() }
        : { date: new Date(date).toISOString().slice(0, 10) }),
    };
  });
  const notes = [table.schema, RecordBatchReader.from(bytes).readAll().at(-1)].map((each) =>
    JSON.parse(each?.metadata.get('barkeep') ?? ''),
  );
  return Object.assign({ bars }, ...notes);
}

test('every format gives the bars and the warnings that reading each symbol gives', async () => {
  const { app, backfill, read } = await startBarkeep();
  const symbols = ['AAPL', 'META', 'NVDA'];
  await backfill({ symbols, ...JUNE });
  await backfill({ symbols: ['NVDA'], from: '2024-05-30', to: '2024-05-31', source: 'yahoo' });
  await backfill({ symbols: ['NVDA'], from: '2024-05-28', to: '2024-05-29', source: 'alpaca' });
  await backfill({ symbols, from: '2024-06-07', to: '2024-06-10', timeframe: '1m' });
  const url = await listen(app);
  const client = new Barkeep({ url });

  for (const query of [
    { adjust: 'all', from: '2024-05-20', to: '2024-06-14' },
    { adjust: 'raw' },
    { with: 'sma:3,return,vendor-vwap' },
    { timeframe: '1w' },
    { timeframe: '1m', adjust: 'all' },
    { timeframe: '1h', hours: 'regular' },
    { source: 'yahoo', asOf: '2199-01-01', from: '2024-05-30' },
  ] as Record<string, string>[]) {
    const alone = await Promise.all(symbols.map((symbol) => read(symbol, query)));
    const bars = alone.flatMap((each) => each.bars);
    const empty = query.source ? ['No bars of AAPL and META match.'] : [];
    const warnings = [...empty, ...alone.flatMap((each) => each.warnings)];
    if (query.to) expect(warnings).toContainEqual(expect.stringContaining('has not been fetched'));
    const ask = (format: string) =>
      fetch(`${url}/v1/bars?${new URLSearchParams({ ...query, symbols: 'nvda,META,AAPL', format })}`);

    const json = panelReply.parse(await (await ask('json')).json());
    expect(json, JSON.stringify(query)).toMatchObject({
      count: bars.length,
      aliases: { nvda: 'NVDA' },
      simulated: false,
    });
    expect(json.bars).toEqual(bars);
    expect(json.warnings).toEqual(
      warnings.map((warning) =>
        empty.includes(warning) ? expect.stringMatching(/^No bars of AAPL.*META/) : warning,
      ),
    );
    expect(fromArrow(await (await ask('arrow')).bytes())).toEqual(json);
    expect(await client.panel({ ...query, symbols: ['nvda', 'META', 'AAPL'] })).toEqual(json);

    const csv = await ask('csv');
    expect(JSON.parse(csv.headers.get('barkeep-warnings') ?? '[]')).toEqual(json.warnings);
    expect(csv.headers.get('barkeep-count')).toBe(String(bars.length));
    const cast = (cell: string) => (cell === '' ? null : Number.isNaN(Number(cell)) ? cell : Number(cell));
    expect(parse(await csv.text(), { columns: true, cast })).toEqual(bars);
  }

  const whole = await client.panel({ all: true, adjust: 'all' });
  for (const field of ['open', 'high', 'low', 'close', 'volume', 'source'] as const) {
    const { bars } = await client.panel({ all: true, adjust: 'all', fields: [field] });
    expect(bars).toEqual(
      whole.bars.map(({ symbol, date, [field]: value }) => ({ symbol, date, [field]: value })),
    );
  }
  expect(whole.warnings[0]).toContain('The whole market has not been fetched');
  expect(
    fromArrow(await (await fetch(`${url}/v1/bars?all=true&to=2001-01-01&format=arrow`)).bytes()),
  ).toMatchObject({ bars: [], count: 0 });

  expect(
    (await client.panelActions({ symbols: ['AAPL'], from: '2020-01-01', to: JUNE.to })).warnings,
  ).toEqual([
    expect.stringContaining('The events of AAPL have not been fetched for 2020-01-02 to 2024-05-31'),
  ]);
  const { actions, warnings } = await client.panelActions({ symbols: ['NVDA'], ...JUNE });
  expect(warnings).toEqual([]);
  expect(actions).toContainEqual(
    expect.objectContaining({ symbol: 'NVDA', kind: 'split', exDate: '2024-06-10', factor: 0.1 }),
  );
});

test('two companies that had one symbol are kept apart', async () => {
  const { app, backfill, run } = await startBarkeep();
  await run('symbolSync');
  await backfill({ all: true, from: '2023-05-11', to: '2023-05-12' });
  await backfill({ all: true, from: '2024-05-13', to: '2024-05-14' });
  const { body } = await apiOf(app).get(
    '/v1/bars?all=true&fields=instrument_id&from=2023-05-11&to=2024-05-14',
  );
  const rows = body.bars.filter(({ symbol }: { symbol: string }) => symbol.startsWith('ANEW'));
  const earlier = `ANEW_${rows[2].instrument_id}`;
  expect(rows).toMatchObject([
    { symbol: 'ANEW', date: '2024-05-13' },
    { symbol: 'ANEW', date: '2024-05-14' },
    { symbol: earlier, date: '2023-05-11' },
    { symbol: earlier, date: '2023-05-12' },
  ]);
  const { get } = apiOf(app);
  expect((await get('/v1/bars?symbols=ANEW&on=2023-05-11')).body.aliases).toEqual({ ANEW: earlier });
  expect((await get(`/v1/symbols/${earlier}`)).body).toMatchObject({ symbol: 'ANEW', status: 'delisted' });
  expect((await get(`/v1/symbols/${earlier.replace('ANEW', 'AAPL')}`)).status).toBe(404);
  expect(body.warnings).toContainEqual(expect.stringContaining(`${earlier} is an earlier ANEW`));
  expect(body.warnings[0]).toContain('The whole market has not been fetched for 2023-05-15 to 2024-05-10');
});

test('a bad request is refused before the first byte, and gives its connection back', async () => {
  const { app } = await startBarkeep({ worker: false });
  const { get, post } = apiOf(app);
  for (const [query, status, detail] of [
    ['', 400, 'Say which symbols'],
    ['symbols=,', 400, 'must be a list'],
    ['symbols=AAPL&all=true', 400, 'leave out the symbols'],
    ['symbols=AAPL,ZZZZ', 404, 'barkeep backfill ZZZZ'],
    ["symbols=A';--", 400, 'is not a ticker'],
    ['universe=nope', 404, 'no universe'],
    ['symbols=AAPL&fields=price', 400, 'Use some of open, high'],
    ['symbols=AAPL&membersOnly=true', 400, 'give a universe'],
    ['symbols=AAPL&source=nope', 400, 'There is no source'],
    ['symbols=AAPL&format=xml', 400, 'arrow'],
    ['symbols=AAPL&from=2024-02-01&to=2024-01-01', 400, '2024-02-01'],
  ] as const) {
    for (const format of query.includes('format') ? [''] : ['', '&format=csv', '&format=arrow'])
      expect(await get(`/v1/bars?${query}${format}`), query).toMatchObject(problem(status, detail));
  }
  expect(await post('/v1/bars', { symbols: Array(50_001).fill('A') })).toMatchObject(problem(400, 'at most'));
  expect(await post('/v1/bars', { symbols: Array(20_000).fill('AAPL') })).toMatchObject({
    status: 200,
    body: { count: 0 },
  });

  const socket = connect(Number(new URL(await listen(app)).port), '127.0.0.1');
  socket.write('GET /v1/bars?symbols=AAPL&format=csv HTTP/1.0\r\nhost: localhost\r\n\r\n');
  expect(await text(socket)).toMatch(/^HTTP\/1.1 400.*would look whole/s);
});

/** Far more than the sockets between a server and its reader hold. */
async function largeStore() {
  const barkeep = await startBarkeep({ worker: false });
  const loader = await loaderOf(barkeep.app);
  const sessions = new NyseCalendar().sessions({ from: '2005-01-03', to: '2024-12-31' });
  const closes = sessions.map((date, row) => ({ date, close: 100 + row / 7 }));
  const symbols = Array.from({ length: 120 }, (_, number) => `S${100 + number}`);
  await loader.bars('polygon', Object.fromEntries(symbols.map((symbol) => [symbol, closes])));
  const url = await listen(barkeep.app);

  /** Takes the headers and no more. */
  async function stall(format: string): Promise<IncomingMessage> {
    const request = httpGet(`${url}/v1/bars?all=true&format=${format}`, { agent: false });
    onTestFinished(() => void request.destroy());
    const [response] = await once(request, 'response');
    return response.on('error', () => undefined);
  }
  const SNAPSHOTS =
    'from pg_stat_activity where datname = current_database() and backend_xmin is not null and pid <> pg_backend_pid() and backend_type = $1';
  const snapshots = async () => (await barkeep.sql(`select ${SNAPSHOTS}`, 'client backend')).length;
  const endSnapshots = () => barkeep.sql(`select pg_terminate_backend(pid) ${SNAPSHOTS}`, 'client backend');
  return { ...barkeep, loader, url, stall, snapshots, endSnapshots, count: symbols.length * sessions.length };
}

test('a reader gets one snapshot, holds up nobody by being slow, and ends the read by leaving', async () => {
  const { loader, url, stall, snapshots, count, logs } = await largeStore();
  const client = new Barkeep({ url });
  const slow = await stall('arrow');
  await loader.bars('polygon', { S219: [{ date: '2024-12-31', close: 1 }] });
  expect(await snapshots()).toBe(1);
  const table = tableFromIPC(await buffer(slow));
  expect(table.numRows).toBe(count);
  expect(table.get(count - 1)).toMatchObject({ symbol: 'S219', close: table.get(count / 120 - 1)?.close });
  await expect.poll(snapshots).toBe(0);

  for await (const { bars } of client.streamPanel({ all: true })) if (bars.length > 0) break;
  await expect.poll(snapshots).toBe(0);

  const stalled = [];
  for (let readers = 0; readers < MAX_LONG_READS; readers++) stalled.push(await stall('json'));
  expect(await snapshots()).toBe(MAX_LONG_READS);
  await loader.bars('polygon', { S219: [{ date: '2024-12-31', close: 2 }] });
  expect((await client.bars('S219', { from: '2024-12-31' })).bars).toMatchObject([{ close: 2 }]);
  await expect
    .poll(async () => (await client.panel({ symbols: ['S219'], from: '2024-12-31' })).count)
    .toBe(1);
  await expect.poll(snapshots).toBe(MAX_LONG_READS - 1);
  for (const response of stalled) response.destroy();
  await expect.poll(snapshots).toBe(0);
  expect(logs.filter((line) => line.includes('"level":50'))).toEqual([]);
});

test('a reply that is cut short fails in HTTP, and in its format even if that is overlooked', async () => {
  const { url, stall, endSnapshots } = await largeStore();
  const readers = {
    json: (bytes: Buffer) => JSON.parse(bytes.toString()),
    csv: (bytes: Buffer) => parse(bytes),
    arrow: (bytes: Buffer) => tableFromIPC(bytes),
  };
  for (const [format, read] of Object.entries(readers)) {
    const response = await stall(format);
    await endSnapshots();
    const chunks: Buffer[] = [];
    await new Promise((closed) => response.on('data', (chunk) => chunks.push(chunk)).on('close', closed));
    const bytes = Buffer.concat(chunks);
    expect(response.complete, format).toBe(false);
    expect(bytes.subarray(-2000).toString(), format).toContain('See /health and the log');
    expect(() => read(bytes), format).toThrow();
  }

  const parts = new Barkeep({ url }).streamPanel({ all: true });
  await parts.next();
  await endSnapshots();
  await expect(async () => {
    for await (const { notes } of parts) expect(notes).toBeUndefined();
  }).rejects.toThrow(/cut short|See \/health/);
});
