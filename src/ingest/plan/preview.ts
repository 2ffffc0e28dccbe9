import { count, duration, formatBytes, formatNumber, someOf } from '../../base/words.js';
import { type Dataset, isTickKind, isTimeframe } from '../../market/dataset.js';
import { ALL_TIME, type DateRanges, describeRange, describeRanges, hull } from '../../market/ranges.js';
import { MARKET } from '../../store/coverage/ledger.js';
import { imagineInstruments, whyMalformed } from '../../symbols/resolve.js';
import { marketReviewRequests } from '../../symbols/review-due.js';
import { type IngestContext, providerNamed } from '../context.js';
import { isOptionJob, nounOf, type Pass, type Preview, stockPasses } from '../contract.js';
import { reviewedIn } from '../identities.js';
import { draftBackfill, type RunIdentity } from '../job.js';
import { assumeFetched, assumeReopened } from './assume.js';
import { previewOptions } from './option-preview.js';
import { batchesFor, shareOf, switchedOff } from './pass.js';
import { MARKET_SIZE, type Query } from './planner.js';
import { STORED_BYTES, USUAL_TRADES } from './tick-planner.js';
import { type Records, WorkLeft } from './work-left.js';

const MAX_LISTED = 1000;
/** A guess at a round trip, shared among the batches that run side by side. */
const SECONDS_PER_REQUEST = 0.1;
/** And at downloading and reading a flat file. */
const SECONDS_PER_FILE: Partial<Record<Dataset, number>> = {
  '1d': 0.2,
  '1m': 10,
  trades: 120,
  quotes: 300,
  'options-1d': 2,
  'options-1m': 10,
};
/** And at fetching and storing a tick by REST. */
const SECONDS_PER_TICK = 1e-5;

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
  const ticks = job.dataset && (await WorkLeft.of(db, job, job.dataset));
  // Until the market has been fetched once, the registry does not know its tickers.
  const known = bars.instruments.length;
  const strangers = job.scope === 'market' && known < MARKET_SIZE / 2 ? MARKET_SIZE - known : 0;
  if (strangers > 0) notes.add(`This takes the market to have ${formatNumber(MARKET_SIZE)} tickers.`);
  imagined.push(...imagineInstruments(Array.from({ length: strangers }, (_, position) => `X${position}`)));
  for (const { records } of [bars, actions, ...(ticks ? [ticks] : [])]) records.instruments.push(...imagined);
  for (const { records } of !job.force || job.options ? [] : ticks ? [ticks] : [bars, actions])
    assumeReopened(records.ledger, job.range);

  const planned: (Pass & Query & { purpose?: string })[] = [];
  for (const pass of stockPasses(job)) {
    const provider = providerNamed(context, pass.source);
    const workLeft = pass.dataset === 'actions' ? actions : ticks && isTickKind(pass.dataset) ? ticks : bars;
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
      assumeFetched(workLeft.records.ledger, id, pass.source, days);
      if (workLeft === bars) assumeBars(actions.records, id, days);
      if (provider.barsIncludeActions)
        assumeFetched(actions.records.ledger, id, pass.source, [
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

  if (isOptionJob(job)) planned.push(...(await previewOptions(context, job, imagined, notes)));

  const market = bars.marketGaps();
  const unreachable =
    job.eventsOnly || job.options
      ? []
      : [
          ...(market.length > 0 ? [`the whole market (${describeRanges(market)})`] : []),
          ...(ticks ?? bars)
            .gaps()
            .map(({ instrument, missing }) => `${instrument.symbol} (${describeRanges(missing)})`),
        ];
  if (unreachable.length > 0) notes.add(`No source can supply ${someOf(unreachable)}.`);

  const sources = [];
  for (const source of job.sources) {
    const own = planned.filter((query) => query.source === source);
    const fileSeconds = own.flatMap(({ files, dataset }) => (files ? (SECONDS_PER_FILE[dataset] ?? 0) : []));
    const files = fileSeconds.length;
    const requests = own.reduce((sum, query) => sum + query.requests, 0) - files;
    const { requestsPerMinute: perMinute } = await context.controls.limits(source);
    const seconds = Math.max(
      60 * Math.floor((requests - 1) / perMinute),
      requests * SECONDS_PER_REQUEST + ticksIn(own.filter((query) => !query.files)) * SECONDS_PER_TICK,
    );
    if (files > 0) {
      const total = fileSeconds.reduce((sum, each) => sum + each, 0);
      const perMinute = Math.ceil((60 * files) / total - 1e-6);
      sources.push({
        source: `${source} flat files`,
        requests: files,
        perMinute,
        seconds: Math.ceil(total - 1e-6),
      });
    }
    if (requests > 0) sources.push({ source, requests, perMinute, seconds: Math.ceil(seconds) });
  }
  const requests = sources.reduce((sum, each) => sum + each.requests, 0);
  const seconds = sources.reduce((sum, each) => sum + each.seconds, 0);
  const size = job.dataset && {
    ticks: ticksIn(planned),
    bytes: ticksIn(planned) * STORED_BYTES[job.dataset],
  };
  const space = size
    ? `, for about ${formatNumber(size.ticks)} ${job.dataset} and ${formatBytes(size.bytes)} of disk`
    : '';
  const guessed = ticks?.instruments.filter(({ id }) => !ticks.records.trades.has(id)) ?? [];
  if (guessed.length > 0 && requests > 0)
    notes.add(
      `Without daily bars to go by, this takes ${someOf(guessed.map(({ symbol }) => symbol))} to have ` +
        `${formatNumber(USUAL_TRADES)} trades a session. Backfill those first for a closer estimate.`,
    );
  return {
    ...size,
    status: 'dry-run',
    message:
      requests === 0
        ? 'Dry run: nothing to fetch.'
        : `Dry run: about ${count(requests, 'request')} in ${duration(seconds)}${space}.`,
    requests,
    seconds,
    sources,
    plan: planned
      .slice(0, MAX_LISTED)
      .map(({ source, dataset, files, tickers, range, requests, purpose }) => ({
        source,
        data:
          purpose ??
          `${isTimeframe(dataset) ? `${dataset} ` : ''}${nounOf(dataset)}${files ? ', flat file' : ''}`,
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

function ticksIn(planned: readonly (Pass & Query)[]): number {
  return planned.reduce((sum, { dataset, rows }) => sum + (isTickKind(dataset) ? rows : 0), 0);
}

function assumeBars({ instruments, barSpans }: Records, id: number, days: DateRanges): void {
  for (const each of id === MARKET ? instruments.map((instrument) => instrument.id) : [id]) {
    const span = hull([barSpans.get(each) ?? [], days].flat());
    if (span) barSpans.set(each, span);
  }
}
