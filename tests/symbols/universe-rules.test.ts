import { expect, test } from 'vitest';
import { NyseCalendar } from '../../src/market/calendar.js';
import { periodsOf } from '../../src/market/universe-rule.js';
import { claimUniverse, writeUniverse } from '../../src/store/symbols/universes.js';
import { Registry } from '../../src/symbols/registry.js';
import { requireSymbol } from '../../src/symbols/resolve.js';
import { universeMembers } from '../../src/symbols/universe.js';
import { refreshUniverses } from '../../src/symbols/universe-define.js';
import { loadUniverse } from '../../src/symbols/universe-load.js';
import { universeRule } from '../../src/symbols/universe-rule.js';
import { apiOf, problem } from '../http/harness.js';
import { specBarkeep } from '../spec/harness.js';
import { POLYGON_ONLY, startBarkeep } from '../support/barkeep.js';
import { loaderOf } from '../support/loads.js';

const NYSE = new NyseCalendar();
const trading = (from: string, to: string, close: number, volume: number) =>
  NYSE.sessions({ from: `2024-${from}`, to: `2024-${to}` }).map((date) => ({ date, close, volume }));

async function withRule() {
  const barkeep = await startBarkeep({ worker: false });
  const { app } = barkeep;
  const api = apiOf(app);
  const membersOn = async (date: string) =>
    (await api.get(`/v1/universes/top?on=2024-${date}`)).body.members.map(
      ({ ticker }: { ticker: string }) => ticker,
    );
  const end = async (symbol: string, spans: { ticker: string; from: string; to: string }[]) =>
    new Registry(app.database, app.now).restate((await requireSymbol(app.database.db, symbol)).id, spans);
  return { ...barkeep, ...api, membersOn, restate: end, loader: await loaderOf(app) };
}

test.each([
  ['week', '2024-01-08 2024-01-14 2024-01-05'],
  ['month', '2024-02-01 2024-02-29 2024-01-31'],
  ['quarter', '2024-04-01 2024-06-30 2024-03-28'],
  ['year', '2025-01-01 2025-12-31 2024-12-31'],
])('each %s is chosen by the sessions before it, and they follow one another', (every, first) => {
  const periods = periodsOf(universeRule.parse({ top: 1, sessions: 3, every }), NYSE, {
    from: '2024-01-02',
    to: '2026-02-10',
  });
  expect(periods.map(({ from, to, window }) => `${from} ${to} ${window.to}`)[0]).toBe(first);
  for (const [position, { from, window }] of periods.entries()) {
    expect(NYSE.sessions(window)).toHaveLength(3);
    expect(NYSE.next(window.to) >= from && window.to < from).toBe(true);
    if (position > 0) expect(Date.parse(from) - Date.parse(periods[position - 1]?.to ?? '')).toBe(86_400_000);
  }
});

test('a rule goes by what was known, keeps the dead, and follows new bars', async () => {
  const { app, loader, sql, post, get, membersOn, restate } = await withRule();
  await loader.bars('polygon', {
    DIES: trading('01-02', '02-15', 20, 9000),
    LATE: [...trading('01-02', '01-31', 10, 1), ...trading('02-01', '03-28', 10, 1e6)],
    STEADY: trading('01-02', '03-28', 10, 5000),
    SMALL: trading('01-02', '03-28', 10, 100),
    SPIKE: [
      ...trading('01-02', '01-30', 10, 10),
      ...trading('01-31', '01-31', 10, 1e9),
      ...trading('02-01', '03-28', 10, 10),
    ],
    // Adjusted for its reverse split, it was never cheap.
    PENNY: [...trading('01-02', '03-14', 1, 2e7), ...trading('03-15', '03-28', 10, 2e6)],
    FUND: trading('01-02', '03-28', 100, 1e7),
    NEW: trading('02-27', '03-28', 50, 1e7),
    'OCDO.L': trading('01-02', '03-28', 500, 1e7),
  });
  await loader.actions(
    'polygon',
    { PENNY: [{ kind: 'split', exDate: '2024-03-15', value: 0.1 }] },
    { from: '2024-01-02', to: '2024-03-28' },
  );
  await restate('DIES', [{ ticker: 'DIES', from: '2020-01-02', to: '2024-02-15' }]);
  await sql(
    `update instruments set type = case symbol when 'FUND' then 'etf' when 'DIES' then null else 'stock' end`,
  );

  const defined = await post('/v1/universes/Top', { top: 2, minPrice: 5, sessions: 20 });
  expect(defined.body).toMatchObject({
    name: 'top',
    everMembers: 5,
    knownFrom: '2024-02-01',
    knownTo: '2024-04-30',
  });
  expect(defined.body.warnings).toEqual([
    expect.stringContaining('last chosen for the days to 2024-04-30'),
    expect.stringContaining('chosen among the stored symbols'),
    expect.stringContaining('for 2024-02-01 to 2024-02-29 are of unknown type'),
  ]);
  expect(await membersOn('01-31')).toEqual([]);
  expect(await membersOn('02-15')).toEqual(['DIES', 'STEADY']);
  expect(await membersOn('02-16')).toEqual(['STEADY']);
  expect(await membersOn('03-28')).toEqual(['LATE', 'STEADY']);
  expect(await membersOn('04-01')).toEqual(['NEW', 'PENNY']);

  const { body } = await get('/v1/bars?universe=top&membersOnly=true&with=return&fields=return');
  const days = (symbol: string) => body.bars.filter((bar: { symbol: string }) => bar.symbol === symbol);
  expect(days('DIES')).toEqual(
    trading('02-01', '02-15', 0, 0).map(({ date }) => ({ symbol: 'DIES', date, return: 0 })),
  );
  expect(days('LATE')).toHaveLength(trading('03-01', '03-28', 0, 0).length);
  expect(
    await sql(
      `select count(*) from adjusted_market_data b join universe_instruments u using (instrument_id) where days @> "timestamp"`,
    ),
  ).toEqual([{ count: body.count }]);
  expect((await get('/v1/bars?universe=top')).body.warnings).toContainEqual(
    expect.stringContaining('flatters a backtest. Give a first day'),
  );

  const before = await universeMembers(app.database.db, 'top', { from: '2024-01-01', to: '2024-03-31' });
  await loader.bars('polygon', {
    SMALL: trading('04-01', '04-30', 10, 1e9),
    STEADY: trading('04-01', '04-30', 10, 1),
  });
  await refreshUniverses(app.database);
  expect(await membersOn('05-01')).toEqual(['SMALL', 'STEADY']);
  expect(await universeMembers(app.database.db, 'top', { from: '2024-01-01', to: '2024-03-31' })).toEqual(
    before,
  );
});

test('a ticker that passes straight from one member to another keeps both in the panel', async () => {
  const { loader, post, get, restate } = await withRule();
  await loader.bars('polygon', {
    TARGET: trading('01-02', '02-14', 20, 1000),
    BUYER: trading('01-02', '02-14', 90, 1000),
  });
  await restate('TARGET', [{ ticker: 'TARGET', from: '2020-01-02', to: '2024-02-14' }]);
  await restate('BUYER', [
    { ticker: 'BUYER', from: '2020-01-02', to: '2024-02-14' },
    { ticker: 'TARGET', from: '2024-02-15', to: '9000-01-01' },
  ]);
  await loader.bars('polygon', { TARGET: trading('02-15', '02-28', 90, 1000) });
  await post('/v1/universes/top', { top: 2, sessions: 20 });
  const { body } = await get('/v1/bars?universe=top&membersOnly=true&fields=close');
  const count = (close: number) => body.bars.filter((bar: { close: number }) => bar.close === close).length;
  expect([count(20), count(90)]).toEqual([10, 19]);
});

test('a rule and files never write over each other, and a bad rule names its fix', async () => {
  const { app, post } = await withRule();
  const { db } = app.database;
  const known = [{ from: '2024-01-02', to: '2024-01-02' }];
  await claimUniverse(db, 'listed');
  await writeUniverse(db, 'listed', { members: new Map([['AAPL', known]]), known, unanchored: [] });
  expect(await post('/v1/universes/listed', { top: 5 })).toMatchObject(
    problem(409, 'barkeep universes remove listed'),
  );
  expect((await post('/v1/universes/top', { top: 5 })).body.warnings).toEqual([
    expect.stringContaining('no members yet'),
  ]);
  const file = { kind: 'snapshot' as const, members: [], notes: [], date: undefined };
  await expect(loadUniverse(app.database, 'top', file, { today: '2024-01-02' })).rejects.toThrow(
    'A rule chooses',
  );
  for (const [rule, detail] of [
    [{}, 'whole number'],
    [{ top: 5, every: 'day' }, 'week'],
    [{ top: 5, types: ['CS'] }, 'stock'],
    [{ top: 5, min_price: 5 }, 'minPrice'],
  ] as const)
    expect(await post('/v1/universes/top', rule)).toMatchObject(problem(400, detail));
});

test('runs keep it current, and a spec declares, tracks and drops it', async () => {
  const { apply, plan, backfill, run, tracked, app, sql } = await specBarkeep({ env: POLYGON_ONLY });
  const spec = {
    universes: { liquid: { top: 3, sessions: 5 } },
    track: [{ universes: ['liquid'], history: '5d' }],
  };
  expect((await plan(spec)).changes).toContainEqual({
    change: 'add',
    what: expect.stringContaining('universe liquid: the top 3'),
  });
  await apply(spec);
  const september = { from: '2025-09-01', to: '2025-09-30' };
  await backfill({ all: true, from: '2025-08-20', to: '2025-08-29' });
  const chosen = await universeMembers(app.database.db, 'liquid', september);
  expect(chosen.members).toHaveLength(3);
  await run('symbolSync');
  const { members, warnings } = await universeMembers(app.database.db, 'liquid', september);
  expect(warnings).toEqual([]);
  const ranked = await sql(`
    select symbol from best_market_data join instruments i using (symbol) where type = 'stock' and "timestamp" > '2025-08-22'
    group by symbol order by percentile_cont(0.5) within group (order by close * volume) desc limit 3`);
  expect(members.map(({ ticker }) => ticker)).toEqual(ranked.map(({ symbol }) => symbol).sort());

  expect(await apply(spec)).toMatchObject({ status: 'complete' });
  expect(await tracked()).toEqual(members.map(({ ticker }) => ticker));
  await apply({});
  expect(await sql('select from universes')).toEqual([]);
});
