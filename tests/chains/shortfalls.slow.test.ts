import { expect, test } from 'vitest';
import { readChain, requireUnderlying } from '../../src/query/chains.js';
import { startChains } from './harness.js';

const NO_RETRIES = { env: { DATA_INGESTION_MAX_RETRIES: '0' } };

test('an empty reply within a band of strikes is not taken for an empty chain', async () => {
  const { capture, sandbox } = await startChains(NO_RETRIES);
  for (const source of ['polygon', 'alpaca']) {
    const input = { symbols: ['AAPL'], source, maxDays: 30, moneyness: 0.05 };
    const { contracts } = await capture(input);
    expect(contracts).toBeGreaterThan(10);
    let lift = sandbox.inject({ kind: 'empty', path: /strike_price/ });
    expect(await capture(input)).toMatchObject({ status: 'complete', contracts });
    lift();
    lift = sandbox.inject({ kind: 'empty', path: /snapshot.*limit=(250|1000)/ });
    expect(await capture(input)).toMatchObject({ status: 'incomplete', captures: [] });
    lift();
  }
});

test('a band of strikes leaves adjusted contracts in', async () => {
  const { capture, chain } = await startChains();
  for (const source of ['polygon', 'alpaca', 'yahoo']) {
    const counts = async (moneyness?: number) => {
      const { captures } = await capture({ symbols: ['RVRS'], source, maxDays: 100, moneyness });
      const { contracts } = await chain('RVRS', { capture: captures[0]?.id });
      const adjusted = contracts.filter(({ contract }) => contract.length > 'O:RVRS251017C00001000'.length);
      return { adjusted: adjusted.length, standard: contracts.length - adjusted.length };
    };
    const [all, near] = [await counts(), await counts(0.1)];
    expect(all.adjusted).toBeGreaterThan(0);
    expect(near.adjusted).toBe(all.adjusted);
    expect(near.standard).toBeLessThan(all.standard);
  }
  // Each source's narrow capture came later than its whole one.
  expect((await chain('RVRS')).capture).toMatchObject({ source: 'polygon', moneyness: null });
});

test('an expiry that Yahoo sends empty makes the chain partial', async () => {
  const { capture, chain, sandbox } = await startChains();
  sandbox.inject({
    kind: 'rewrite',
    path: /date=/,
    rewrite(body: { optionChain: { result: [{ options: [object] }] } }) {
      Object.assign(body.optionChain.result[0].options[0], { calls: [], puts: [] });
    },
  });
  expect(await capture({ symbols: ['AAPL'], source: 'yahoo', maxDays: 10 })).toMatchObject({
    status: 'incomplete',
  });
  expect((await chain('AAPL')).capture.missing).toBe('the contracts that expire on 2025-10-24');
});

test('a frozen feed, or a chain without open interest, gives way to a better one', async () => {
  const { capture, chain, sandbox } = await startChains(NO_RETRIES);
  const input = { symbols: ['AAPL'], maxDays: 10 };
  sandbox.inject({
    kind: 'rewrite',
    provider: 'polygon',
    rewrite({ results }: { results: { last_quote: { last_updated: number } }[] }) {
      for (const { last_quote } of results) last_quote.last_updated = Date.parse('2025-10-15T13:31Z') * 1e6;
    },
  });
  const { captures } = await capture(input);
  expect(captures).toMatchObject([{ source: 'polygon' }, { source: 'alpaca' }]);
  expect((await chain('AAPL', { source: 'polygon' })).warnings).toEqual([
    'The chain of AAPL for 2025-10-15 lacks any quote of the last 30 minutes.',
  ]);

  sandbox.inject({ kind: 'status', status: 503, path: /options\/contracts/ });
  const bare = await capture({ ...input, source: 'alpaca' });
  expect((await chain('AAPL', { capture: bare.captures[0]?.id })).warnings).toEqual([
    'The chain of AAPL for 2025-10-15 lacks open interest.',
  ]);
  expect(await chain('AAPL')).toMatchObject({ capture: { id: captures[1]?.id }, warnings: [] });
});

test("a morning's price is not filed under the session before", async () => {
  const { capture, chain } = await startChains({ now: '2025-10-16T13:40Z' });
  await capture({ symbols: ['MSFT'], source: 'yahoo', maxDays: 10 });
  expect((await chain('MSFT')).capture).toMatchObject({ session: '2025-10-15', underlyingPrice: null });
});

test("today's ticker finds a chain from before a rename", async () => {
  const { capture, setClock, run, db } = await startChains({ now: '2022-06-08T19:45Z' });
  await capture({ symbols: ['FB'], source: 'polygon', maxDays: 10 });
  setClock('2022-06-10T19:45Z');
  await run('symbolSync', {});
  const on = '2022-06-08';
  const { capture: found } = await readChain(db, await requireUnderlying(db, 'META', on), { on });
  expect(found).toMatchObject({ symbol: 'META', session: on });
});
