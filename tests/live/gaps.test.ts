import { expect, test } from 'vitest';
import { planGaps } from '../../src/live/gaps.js';
import { NyseCalendar } from '../../src/market/calendar.js';
import { loadSandboxConfig } from '../../src/runtime/config.js';
import { startSandbox } from '../../src/sandbox/index.js';

const time = (text: string) => Date.parse(`2025-10-${text}:00-04:00`);

function owed(reached: string, now: string, tickers = ['A'], delay = 0) {
  const stream = { delayMs: delay * 60_000, restDelayMs: delay * 60_000 };
  const before = { tickers: ['A'], reached: time(reached) };
  const { gaps } = planGaps(new NyseCalendar(), stream, before, {
    channel: 'bars',
    tickers,
    afterBreak: true,
    now: time(now),
  });
  return gaps.map(({ tickers, since, until, dueAt }) => [tickers.join(), since, until, dueAt]);
}

test('a break within a weekend owes nothing', () => {
  expect(owed('18T10:00', '19T12:00')).toEqual([]);
});

test('a delayed feed owes up to where it has got, and a new ticker the whole day', () => {
  expect(owed('15T10:00', '15T11:00', ['A', 'B'], 15)).toEqual([
    ['A', time('15T09:58'), time('15T10:44'), time('15T11:00')],
    ['A', time('15T10:44'), time('15T10:45'), time('15T11:01')],
    ['B', time('15T00:00'), time('15T10:44'), time('15T11:00')],
    ['B', time('15T10:44'), time('15T10:45'), time('15T11:01')],
  ]);
});

test('a long absence is owed session by session', () => {
  expect(owed('15T10:00', '20T03:00').map(([, since, until]) => [since, until])).toEqual([
    [time('15T09:58'), time('16T00:00')],
    [time('16T00:00'), time('17T00:00')],
    [time('17T00:00'), time('18T00:00')],
  ]);
});

test('ticks are owed a ticker at a time, to beyond the moment of subscribing, and for four days', () => {
  const tickers = ['A', 'B'];
  const { gaps } = planGaps(
    new NyseCalendar(),
    { delayMs: 0, restDelayMs: 0 },
    { tickers, reached: time('08T10:00') },
    { channel: 'trades', tickers, afterBreak: true, now: time('14T10:00') + 5000 },
  );
  const [expired, ...owed] = gaps;
  expect(expired).toMatchObject({ tickers, since: time('08T09:30'), until: time('10T00:00') });
  expect(owed.filter((gap) => gap.tickers.join() === 'B').map(({ since, until }) => [since, until])).toEqual([
    [time('10T00:00'), time('11T00:00')],
    [time('13T00:00'), time('14T00:00')],
    [time('14T00:00'), time('14T09:59')],
    [time('14T09:59'), time('14T10:00') + 35_000],
  ]);
});

test("the sandbox keeps the user's feed, and never the user's stream hosts", async () => {
  const sandbox = await startSandbox({ extraSymbols: 0 });
  await sandbox.close();
  const real = {
    ALPACA_STREAM_URL: 'wss://a.invalid',
    POLYGON_STREAM_URL: 'wss://p.invalid',
    ALPACA_STREAM_FEED: 'sip',
  };
  const { providers } = loadSandboxConfig(real, sandbox.env);
  const urls = await Promise.all(providers.map(async (setup) => (await setup.marketStream?.())?.url));
  const host = sandbox.url.replace('http', 'ws');
  expect(urls).toEqual([`${host}/stocks`, `${host}/v2/sip`, undefined]);
});
