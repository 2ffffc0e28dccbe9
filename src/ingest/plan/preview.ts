import { count, duration, formatNumber, someOf } from '../../base/words.js';
import {
  ALL_TIME,
  type DateRange,
  type DateRanges,
  describeRange,
  describeRanges,
  hull,
  subtract,
} from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { MARKET } from '../../store/coverage/ledger.js';
import { imagineInstruments, whyMalformed } from '../../symbols/resolve.js';
import { marketReviewRequests } from '../../symbols/review-due.js';
import { type IngestContext, providerNamed } from '../context.js';
import { type Pass, type Preview, passesOf } from '../contract.js';
import { reviewedIn } from '../identities.js';
import { draftBackfill, type RunIdentity } from '../job.js';
import { batchesFor, shareOf, switchedOff } from './pass.js';
import { MARKET_SIZE, type Query } from './planner.js';
import { type Records, WorkLeft } from './work-left.js';

const MAX_LISTED = 1000;
/** A guess at a round trip, shared among the batches that run side by side. */
const SECONDS_PER_REQUEST = 0.1;
/** And at downloading and reading a flat file. */
const SECONDS_PER_FILE: Record<Timeframe, number> = { '1d': 0.2, '1m': 10 };

/** Plans a backfill as if every source answered, without asking one or storing anything. */
export async function previewBackfill(
  context: IngestContext,
  run: RunIdentity,
  input: unknown,
): Promise<Preview> {
  const { db } = context.database;
  const { job, imagined } = await draftBackfill(context, run, input);
  const notes = new Set([
    ...job.notes,
    ...job.malformed.map((text) => `${JSON.stringify(text)}: ${whyMalformed(text)}`),
  ]);
  const [bars, actions] = await Promise.all([
    WorkLeft.of(db, job, job.timeframe),
    WorkLeft.of(db, job, 'actions'),
  ]);
  // Until the market has been fetched once, the registry does not know its tickers.
  const known = bars.instruments.length;
  const strangers = job.scope === 'market' && known < MARKET_SIZE / 2 ? MARKET_SIZE - known : 0;
  if (strangers > 0) notes.add(`This takes the market to have ${formatNumber(MARKET_SIZE)} tickers.`);
  imagined.push(...imagineInstruments(Array.from({ length: strangers }, (_, position) => `X${position}`)));
  for (const { records } of [bars, actions]) {
    records.instruments.push(...imagined);
    if (job.force) assumeReopened(records, job.range);
  }

  const planned: (Pass & Query & { purpose?: string })[] = [];
  for (const pass of passesOf(job)) {
    const provider = providerNamed(context, pass.source);
    const workLeft = pass.dataset === 'actions' ? actions : bars;
    const { isActive, requestsPerMinute } = await context.controls.limits(pass.source);
    const share = shareOf(workLeft, provider, pass);
    if (share.note) notes.add(share.note);
    if (!isActive) {
      notes.add(switchedOff(pass.source));
      continue;
    }
    for (const { queries } of batchesFor(workLeft, provider, share, requestsPerMinute)) {
      planned.push(...queries.map((query) => ({ ...pass, ...query })));
    }
    for (const [id, days] of [
      [MARKET, share.market] as const,
      ...share.targets.map((each) => [each.instrument.id, each.missing] as const),
    ]) {
      if (days.length === 0) continue;
      assumeFetched(workLeft.records, id, pass.source, days);
      if (workLeft === bars) assumeBars(actions.records, id, days);
      if (provider.barsIncludeActions)
        assumeFetched(actions.records, id, pass.source, [
          { ...ALL_TIME, from: days[0]?.from ?? ALL_TIME.to },
        ]);
    }
  }

  if (job.scope === 'market' && !job.eventsOnly) {
    const size = { tickers: known + strangers, fetches: planned.some(({ dataset }) => dataset === '1d') };
    for (const { source, lists, lookups } of await marketReviewRequests(
      context,
      await reviewedIn(db, job),
      size,
    )) {
      const query = { source, dataset: 'actions', tickers: 'market', range: job.range, rows: 0 } as const;
      if (lists > 0) planned.push({ ...query, requests: lists, purpose: 'lists of tickers' });
      if (lookups > 0) planned.push({ ...query, requests: lookups, purpose: 'renames and moves to OTC' });
    }
  }

  const market = bars.marketGaps();
  const unreachable = job.eventsOnly
    ? []
    : [
        ...(market.length > 0 ? [`the whole market (${describeRanges(market)})`] : []),
        ...bars.gaps().map(({ instrument, missing }) => `${instrument.symbol} (${describeRanges(missing)})`),
      ];
  if (unreachable.length > 0) notes.add(`No source can supply ${someOf(unreachable)}.`);

  const sources = [];
  for (const source of job.sources) {
    const own = planned.filter((query) => query.source === source);
    const files = own.filter((query) => query.files).length;
    const requests = own.reduce((sum, query) => sum + query.requests, 0) - files;
    const { requestsPerMinute: perMinute } = await context.controls.limits(source);
    const seconds = Math.max(60 * Math.floor((requests - 1) / perMinute), requests * SECONDS_PER_REQUEST);
    if (files > 0) {
      const seconds = Math.ceil(files * SECONDS_PER_FILE[job.timeframe]);
      const perMinute = 60 / SECONDS_PER_FILE[job.timeframe];
      sources.push({ source: `${source} flat files`, requests: files, perMinute, seconds });
    }
    if (requests > 0) sources.push({ source, requests, perMinute, seconds: Math.ceil(seconds) });
  }
  const requests = sources.reduce((sum, each) => sum + each.requests, 0);
  const seconds = sources.reduce((sum, each) => sum + each.seconds, 0);
  return {
    status: 'dry-run',
    message:
      requests === 0
        ? 'Dry run: nothing to fetch.'
        : `Dry run: about ${count(requests, 'request')} in ${duration(seconds)}.`,
    requests,
    seconds,
    sources,
    plan: planned
      .slice(0, MAX_LISTED)
      .map(({ source, dataset, files, tickers, range, requests, purpose }) => ({
        source,
        data:
          purpose ??
          (dataset === 'actions' ? 'splits and dividends' : `${dataset} bars${files ? ', flat file' : ''}`),
        symbols:
          tickers === 'market'
            ? 'the whole market'
            : strangers > 0
              ? count(tickers.length, 'ticker')
              : someOf(tickers, 3),
        dates: describeRange(range),
        requests,
      })),
    notes: [...notes],
  };
}

function assumeFetched({ ledger }: Records, id: number, source: string, days: DateRanges): void {
  const blank = {
    source,
    failed: [],
    swept: [],
    error: null,
    firstBar: null,
    lastBar: null,
    attemptedAt: null,
  };
  ledger.set(id, [...(ledger.get(id) ?? []), { ...blank, fetched: days, settled: days, carried: true }]);
}

function assumeBars({ instruments, barSpans }: Records, id: number, days: DateRanges): void {
  for (const each of id === MARKET ? instruments.map((instrument) => instrument.id) : [id]) {
    const span = hull([barSpans.get(each) ?? [], days].flat());
    if (span) barSpans.set(each, span);
  }
}

function assumeReopened({ ledger }: Records, range: DateRange): void {
  for (const [id, rows] of ledger)
    ledger.set(
      id,
      rows.map((row) => ({ ...row, settled: subtract(row.settled, [range]) })),
    );
}
