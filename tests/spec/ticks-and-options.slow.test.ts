import { expect, test } from 'vitest';
import { planSpec } from '../../src/spec/plan.js';
import type { Problem } from '../../src/spec/problems.js';
import { specSchema } from '../../src/spec/schema.js';
import { cli, stdoutOf } from '../e2e/harness.js';
import { scratchFile } from '../support/scratch.js';
import { specBarkeep } from './harness.js';

test("a spec's ticks are fetched once, kept up to date, and deleted when they expire", async () => {
  const { apply, plan, run, sql, setClock } = await specBarkeep({ now: '2025-10-16T12:00Z' });
  const track = [{ symbols: ['AAPL'], timeframes: ['trades', 'quotes'], history: '3d' }];
  const spec = { track, retain: { trades: '3d' } };
  const stored = async (which = 'true') => {
    const [row] = await sql(
      `select sum(count)::int from tick_blocks join series s on s.id = series_id where ${which}`,
    );
    return Number(row?.sum);
  };
  const sessions = async (dataset: string) => {
    const days = `select distinct session from tick_blocks join series s on s.id = series_id where dataset = $1 order by 1`;
    return (await sql(days, dataset)).map(({ session }) => session);
  };
  expect(await plan(spec)).toMatchObject({
    changes: [{ what: 'track AAPL: trades, quotes, history 3d' }, { what: 'retain trades for 3d' }],
    backfills: ['trades', 'quotes'].map((timeframe) => ({ timeframe, from: '2025-10-14' })),
  });
  const first = await apply(spec);
  expect(first).toMatchObject({ status: 'complete', ticks: await stored(), deletedTicks: 0 });
  expect(first.message).toMatch(/ and 12,\d{3} ticks fetched/);
  expect(await apply(spec)).toMatchObject({ status: 'complete', requests: 0 });

  setClock('2025-10-17T12:00Z');
  const expired = await stored(`dataset = 'trades' and session = '2025-10-14'`);
  expect((await plan(spec)).deletes).toEqual({
    bars: 0,
    ticks: expired,
    what: `${expired.toLocaleString('en-US')} trades of 1 symbol from before 2025-10-15`,
  });
  expect(await run('specSync')).toMatchObject({ status: 'complete', deletedTicks: expired });
  expect(await sessions('trades')).toEqual(['2025-10-15', '2025-10-16']);
  expect(await sessions('quotes')).toEqual(['2025-10-14', '2025-10-15', '2025-10-16']);
});

test("a spec's option bars are fetched once, and an index is not tracked for them", async () => {
  const { apply, plan, sql, sandbox, tracked } = await specBarkeep({
    now: '2025-10-16T18:00Z',
    sandbox: { flatFiles: true, fileTickers: ['AAPL', 'SPX'] },
  });
  const spec = { track: [{ symbols: ['AAPL', 'SPX'], options: true, history: '2d' }] };
  expect(await plan(spec)).toMatchObject({
    changes: [{ what: 'track AAPL, SPX: 1d option bars, history 2d' }],
    tracks: [],
    backfills: [{ options: true, timeframe: '1d', from: '2025-10-15' }],
  });
  expect(await apply(spec)).toMatchObject({ status: 'complete' });
  const { options } = sandbox.market;
  const traded = (ticker: string) =>
    options
      .listed(ticker, '2025-10-15')
      .flatMap((each) => options.bars(each, { from: '2025-10-15', to: '2025-10-15' }));
  expect(await sql('select underlying, count(*) from option_market_data group by 1 order by 1')).toEqual([
    { underlying: 'AAPL', count: traded('AAPL').length },
    { underlying: '^SPX', count: traded('SPX').length },
  ]);
  expect(await tracked()).toEqual(['AAPL']);
  expect(await apply(spec)).toMatchObject({ status: 'complete', requests: 0 });
});

test('a plan shows the chains, and refuses a universe that does not exist', async () => {
  const { plan, app } = await specBarkeep({ worker: false });
  expect(await plan({ chains: [{ symbols: ['SPY', 'SPX'], maxDays: 60, moneyness: 0.07 }] })).toMatchObject({
    changes: [
      {
        change: 'add',
        what: 'capture chains of SPY, SPX at 15:45, expiries within 60 days, strikes within 7%',
      },
    ],
    captures: [{ symbols: ['SPY', '^SPX'], maxDays: 60, moneyness: 0.07 }],
    tracks: [],
  });
  const problems: Problem[] = [];
  const spec = specSchema.parse({ chains: [{ universes: ['nosuch'] }] });
  await planSpec(app.database.db, { spec, reject: (found) => void problems.push(...found) }, app.now());
  expect(problems).toMatchObject([{ path: ['chains', 0, 'universes', 0] }]);
});

test('a dry run states the cost of ticks, option bars and chains', async () => {
  const { env, takeRequests } = await specBarkeep({ now: new Date().toISOString() });
  const spec = {
    track: [
      { symbols: ['AAPL'], timeframes: ['trades'] },
      { symbols: ['MSFT'], options: true, history: '10d' },
    ],
    chains: [{ symbols: ['AAPL', 'MSFT'] }],
  };
  const text = await stdoutOf(cli(env, 'apply', scratchFile(JSON.stringify(spec), 'spec.json'), '--dry-run'));
  expect(text).toContain('+ capture chains of AAPL, MSFT at 15:45');
  expect(text).toMatch(/^trades .* polygon/m);
  expect(text).toMatch(/^options-1d .* polygon/m);
  expect(text).toMatch(/^The ticks take about .*B of disk\.$/m);
  expect(text).toMatch(/^The chains take about 16 requests in .*, every session\.$/m);
  expect(takeRequests()).toEqual([]);
});
