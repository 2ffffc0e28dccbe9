import { expect, test } from 'vitest';
import { captureChains } from '../../src/chains/capture.js';
import { openChains } from '../../src/chains/plan.js';
import type { Preview } from '../../src/ingest/contract.js';
import { createIngestContext } from '../../src/runtime/contexts.js';
import { processRegistry } from '../../src/runtime/metrics/work.js';
import { POLYGON_ONLY } from '../support/barkeep.js';
import { saveHistory } from '../support/histories.js';
import { AS_JSON, bySymbol, startChains } from './harness.js';

test("each source's chain is the market's, and SQL gives the same numbers", async () => {
  const { capture, chain, market, sql, takeRequests, start } = await startChains();
  for (const source of ['yahoo', 'alpaca', 'polygon']) {
    const summary = await capture({ symbols: ['aapl'], source });
    expect(summary).toMatchObject({ status: 'complete', sources: [{ source, captures: 1 }] });
    expect(takeRequests(source)).toHaveLength(summary.requests);

    const { capture: made, contracts, warnings } = await chain('AAPL', { source });
    const { rows } = market('AAPL', made);
    const hasGreeks = source !== 'yahoo';
    expect(bySymbol(contracts)).toMatchObject(
      // Yahoo lists only the contracts that have traded.
      rows
        .filter(({ latest }) => hasGreeks || latest)
        .map((row) => ({
          contract: row.symbol,
          expiration: row.expiration,
          strike: row.strike,
          type: row.type,
          bid: row.bid,
          ask: row.ask,
          last: row.latest?.day.close ?? null,
          // Alpaca gives none for a contract that has never traded.
          ...(source === 'alpaca' && row.openInterest === 0
            ? { openInterest: null, openInterestDate: null }
            : { openInterest: row.openInterest, openInterestDate: '2025-10-14' }),
          impliedVolatility: row.impliedVolatility,
          delta: (hasGreeks ? row.greeks?.delta : null) ?? null,
          rho: (source === 'alpaca' ? row.greeks?.rho : null) ?? null,
          ...(hasGreeks && {
            volume: row.latest?.day.volume ?? null,
            volumeDate: row.latest?.day.date ?? null,
          }),
          multiplier: 100,
          indicative: false,
          offHours: false,
        })),
    );
    expect(contracts.some(({ bid }) => bid === 0)).toBe(true);
    expect(made).toMatchObject({
      session: '2025-10-15',
      feed: hasGreeks ? 'opra' : 'delayed',
      missing: null,
    });
    expect(made.underlyingPrice).toBeCloseTo(market('AAPL', made).price, -1);
    expect(warnings).toEqual([]);
    const inSql = `select ${AS_JSON} from all_option_chains where capture_id = $1 order by contract`;
    expect(await sql(inSql, made.id)).toEqual(bySymbol(contracts));
  }

  expect(await sql(`select distinct source from option_chains where symbol = 'AAPL'`)).toEqual([
    { source: 'polygon' },
  ]);
  expect(
    await sql(`select request from option_captures c join fetches f on f.id = fetch_id order by c.id`),
  ).toEqual([
    { request: '/v7/finance/options/AAPL' },
    { request: '/v1beta1/options/snapshots/AAPL?feed=opra&limit=1000' },
    { request: '/v3/snapshot/options/AAPL?limit=250' },
  ]);
  expect(await sql(`select distinct fetched::text from series where dataset = 'chains'`)).toEqual([
    { fetched: '{[2025-10-15,2025-10-16)}' },
  ]);
  expect(await processRegistry.metrics()).toMatch(
    /^barkeep_chain_captures_total{source="yahoo",outcome="whole"} [1-9]/m,
  );

  const tracked = await start('optionChains', { maxDays: 2 });
  expect((await tracked.result()).message).toMatch(
    /^Complete: captured 3 chains with \d+ contracts from polygon in 3 requests\.$/,
  );
  expect(await tracked.query('progress')).toMatchObject({ step: 'chains from polygon', requests: 3 });
  await saveHistory('option-chains', tracked);
});

test('limits choose the contracts, and a dry run states the cost and stores nothing', async () => {
  const { capture, chain, market, run, takeRequests, fingerprint } = await startChains();
  const limits = { symbols: ['MSFT'], maxDays: 30, moneyness: 0.05 };
  const before = await fingerprint();
  expect(await run<Preview>('optionChains', { ...limits, dryRun: true })).toMatchObject({
    message: 'Dry run: about 2 requests in 1.0 s, for 1 chain.',
    notes: [expect.stringContaining('is a guess')],
  });
  expect([takeRequests(), await fingerprint()]).toEqual([[], before]);

  for (const source of ['polygon', 'alpaca', 'yahoo']) {
    await capture({ ...limits, source });
    const { capture: made, contracts } = await chain('MSFT', { source });
    const within = market('MSFT', made).rows.filter(
      ({ expiration, strike, latest }) =>
        expiration <= '2025-11-14' &&
        Math.abs(strike / Number(made.underlyingPrice) - 1) <= 0.05 &&
        (latest || source !== 'yahoo'),
    );
    expect(within.length).toBeGreaterThan(10);
    expect(bySymbol(contracts).map(({ contract }) => contract)).toEqual(within.map(({ symbol }) => symbol));
    const preview = await run<Preview>('optionChains', { ...limits, source, dryRun: true });
    expect(preview).toMatchObject({ requests: (await capture({ ...limits, source })).requests, notes: [] });
  }

  // Nothing expires on a Wednesday, so an empty chain is the whole of it.
  for (const source of ['polygon', 'alpaca', 'yahoo']) {
    expect(await capture({ symbols: ['NVDA', 'THIN'], maxDays: 0, source })).toMatchObject({
      captures: [{ symbol: 'NVDA', contracts: 0 }],
      failures: [{ symbol: 'THIN', reason: `${source} lists no options on it.` }],
    });
  }
  expect(await chain('NVDA')).toMatchObject({
    contracts: [],
    warnings: [expect.stringContaining('no contract within')],
  });

  await expect(capture({ moneyness: 20 })).rejects.toMatchObject({
    cause: { message: /0\.2 for strikes within 20%/ },
  });
});

test("an index's weekly root and a root that a reverse split adjusted belong to their underlyings", async () => {
  const { capture, chain, sql } = await startChains();
  const terms = `
    select distinct underlying, k.root, k.multiplier, deliverable from option_chains join option_contracts k using (contract_id)
    order by 1, 2`;
  await capture({ symbols: ['I:SPX', 'RVRS'], source: 'polygon', maxDays: 100 });
  const delivers = (amount: number) => [{ type: 'equity', symbol: 'RVRS', amount }];
  const roots = (multiplier: number | null, deliverable: unknown) => [
    { underlying: 'RVRS', root: 'RVRS', multiplier: 100, deliverable: delivers(100) },
    { underlying: 'RVRS', root: 'RVRS1', multiplier, deliverable },
    { underlying: '^SPX', root: 'SPX', multiplier: 100, deliverable: null },
    { underlying: '^SPX', root: 'SPXW', multiplier: 100, deliverable: null },
  ];
  expect(await sql(terms)).toEqual(roots(null, null));
  await capture({ symbols: ['RVRS'], source: 'alpaca', maxDays: 100 });
  expect(await sql(terms)).toEqual(roots(100, delivers(10)));
  expect(await sql(`select symbol from symbols where not tracked order by 1`)).toEqual([
    { symbol: 'RVRS' },
    { symbol: '^SPX' },
  ]);
  expect((await chain('SPX')).capture.underlyingPrice).toBeGreaterThan(1000);
});

test('a plan without chains is told once, and the next source fills in', async () => {
  const { capture, chain, sandbox, takeRequests, sql } = await startChains({
    sandbox: { lacks: { alpaca: ['opra'] } },
  });
  const symbols = ['AAPL', 'MSFT', 'NVDA'];
  const upgrade = sandbox.plans.remove('polygon', 'snapshots');
  const notInPlan = expect.stringMatching(
    /^Your Polygon plan does not include option chains\. They come with/,
  );
  expect(await capture({ symbols, maxDays: 10 })).toMatchObject({
    status: 'complete',
    message: expect.stringContaining('3 chains'),
    notes: [notInPlan, 'Marked as indicative, since the quotes are estimates: AAPL, MSFT, NVDA.'],
  });
  expect(takeRequests().filter((path) => /v3\/snapshot|feed=opra/.test(path))).toHaveLength(2);
  expect(
    await sql(
      `select outcome, breaker_open_until as until from provider_status where provider_name = 'polygon'`,
    ),
  ).toEqual([{ outcome: 'answered', until: null }]);
  const { contracts, warnings } = await chain('NVDA');
  expect(contracts.every(({ indicative }) => indicative)).toBe(true);
  expect(warnings).toEqual([expect.stringContaining('is indicative')]);

  expect(await capture({ symbols, source: 'polygon' })).toMatchObject({
    status: 'incomplete',
    requests: 1,
    failures: symbols.map((symbol) => ({ symbol, reason: notInPlan })),
  });

  upgrade();
  sandbox.plans.remove('polygon', 'quotes', 'trades');
  expect(await capture({ symbols: ['AAPL'], maxDays: 10 })).toMatchObject({
    status: 'complete',
    captures: [{ source: 'polygon', feed: 'delayed' }, { source: 'alpaca' }],
    notes: expect.arrayContaining(['AAPL: The chain from polygon lacks bids and asks.']),
  });
  expect((await chain('AAPL')).capture.source).toBe('alpaca');
  const bare = (await chain('AAPL', { source: 'polygon' })).contracts;
  expect(new Set(bare.flatMap(({ bid, ask }) => [bid, ask]))).toEqual(new Set([null]));
});

test('a chain that breaks off is not stored, and one with holes is marked', async () => {
  const { capture, chain, sandbox, sql } = await startChains({
    env: { DATA_INGESTION_MAX_RETRIES: '0' },
    sandbox: { pageSize: 100 },
  });
  let lift = sandbox.inject({ kind: 'cut-off', provider: 'polygon', after: 1 });
  expect(await capture({ symbols: ['AAPL'] })).toMatchObject({
    status: 'complete',
    captures: [{ source: 'alpaca' }],
  });
  expect(await sql('select source from option_captures')).toEqual([{ source: 'alpaca' }]);
  lift();

  lift = sandbox.inject({ kind: 'empty', provider: 'yahoo', path: /date=/, times: 1 });
  expect(await capture({ symbols: ['MSFT'], source: 'yahoo', maxDays: 20 })).toMatchObject({
    status: 'incomplete',
    failures: [
      { symbol: 'MSFT', reason: 'The chain from yahoo lacks the contracts that expire on 2025-10-24.' },
    ],
  });
  expect((await chain('MSFT')).warnings).toEqual([expect.stringContaining('is partial')]);

  sandbox.inject({
    kind: 'rewrite',
    provider: 'polygon',
    rewrite(body: { results: [{ last_quote: { bid: number } }] }) {
      body.results[0].last_quote.bid = -1;
    },
  });
  const summary = await capture({ symbols: ['NVDA', 'NOSUCH', 'not a ticker'], maxDays: 3 });
  expect(summary.captures.map(({ source }) => source)).toEqual(['polygon', 'alpaca']);
  expect(summary.failures.map(({ symbol }) => symbol)).toEqual(['not a ticker', 'NOSUCH']);
  expect((await chain('NVDA')).capture).toMatchObject({ source: 'alpaca', missing: null });
  expect(await sql('select dataset, reason from quarantine')).toEqual([
    { dataset: 'chains', reason: 'bid is negative' },
  ]);
});

test('quotes of an earlier day are marked, and the next source is asked', async () => {
  const { capture, chain, sandbox } = await startChains();
  let stale = 1;
  sandbox.inject({
    kind: 'rewrite',
    provider: 'polygon',
    rewrite({ results }: { results: { last_quote: { last_updated: number } }[] }) {
      for (const { last_quote } of results.slice(0, stale))
        last_quote.last_updated = Date.parse('2025-10-14T20:00Z') * 1e6;
    },
  });
  await capture({ symbols: ['AAPL'], maxDays: 3 });
  expect((await chain('AAPL')).contracts.filter(({ offHours }) => offHours)).toHaveLength(1);

  stale = Number.POSITIVE_INFINITY;
  expect(await capture({ symbols: ['MSFT'], maxDays: 3 })).toMatchObject({
    captures: [
      { source: 'polygon', offHours: true },
      { source: 'alpaca', offHours: false },
    ],
    notes: expect.arrayContaining(['MSFT: The chain from polygon lacks quotes of the session.']),
  });
});

test('an activity that is tried again stores nothing twice', async () => {
  const { app, sql, takeRequests } = await startChains({ env: POLYGON_ONLY, worker: false });
  const context = { ...(await createIngestContext(app)), wantedChains: async () => [] };
  const job = await openChains(
    context,
    { id: crypto.randomUUID(), workflowId: 'test' },
    { symbols: ['AAPL'], maxDays: 9 },
  );
  const attempt = () =>
    captureChains(context, { runId: job.id, round: 0 }, 'polygon', job.targets, new AbortController().signal);
  // A worker that was given up for lost may still be at work.
  const [first, second] = await Promise.all([attempt(), attempt()]);
  takeRequests();
  expect([second.attempts, (await attempt()).attempts]).toEqual([first.attempts, first.attempts]);
  expect(takeRequests()).toEqual([]);
  expect(await sql('select count(*) from all_option_chains')).toEqual([
    { count: first.attempts[0]?.capture?.contracts },
  ]);
});
