import { count, formatNumber, someOf } from '../base/words.js';
import { earlier, later } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { type DateRanges, describeRange, describeRanges, intersect } from '../market/ranges.js';
import { barSpans, MARKET } from '../store/ledger.js';
import { finishRun } from '../store/runs.js';
import { TICKER_HINT } from '../symbols/resolve.js';
import { type IngestContext, providerNamed } from './context.js';
import {
  addTallies,
  type Failure,
  type Job,
  NOTHING,
  type PassResult,
  type Summary,
  type Tally,
} from './contract.js';
import { reachOf, switchedOff } from './pass.js';
import { Survey } from './survey.js';

const MAX_FAILURES = 100;

const barsIn = ({ added, revised, unchanged }: Tally): number => added + revised + unchanged;

/** Judges a run by the ledger, not by what its batches reported: it is complete only if nothing is missing. */
export async function summarize(
  context: IngestContext,
  job: Job,
  results: readonly PassResult[],
): Promise<Summary> {
  const { db } = context.database;
  const [bars, actions] = await Promise.all([
    Survey.of(db, job, job.timeframe),
    Survey.of(db, job, 'actions'),
  ]);
  const failures = [
    ...job.malformed.map((symbol) => ({
      symbol,
      missing: 'everything',
      reason: `Not a ticker. ${TICKER_HINT}.`,
    })),
    ...(await failuresIn(context, bars)),
    ...(await failuresIn(context, actions)),
  ];
  const total = results.map(({ tally }) => tally).reduce(addTallies, NOTHING);
  const { added, revised, unchanged, quarantined, requests } = total;
  const spans = await barSpans(db, job.counted, job.scope === 'market' ? 'all' : job.scope);
  const { last, calendar } =
    bars.horizons[bars.instruments.some((each) => each.calendar === 'ANY') ? 'ANY' : 'XNYS'];
  const from = job.range.from;
  const to = later(from, earlier(job.range.to, last));
  const symbols =
    job.scope === 'market'
      ? bars.instruments.filter(
          ({ id }) => intersect([{ from, to }], [spans.get(id) ?? []].flat()).length > 0,
        ).length
      : job.scope.length + job.malformed.length;

  const notes = [...job.notes, ...sourceNotes(results)];
  if (job.notes.length === 0 && calendar.trim([{ from, to: last }]).length === 0) {
    notes.push(`No session has finished in ${describeRange(job.range)}.`);
  }
  if (job.scope !== 'market') {
    const failed = new Set(failures.map(({ symbol }) => symbol));
    const short = bars.instruments.flatMap((instrument) => {
      const horizon = bars.horizons[instrument.calendar];
      const [wanted] = horizon.calendar.trim([{ from, to: horizon.last }]);
      const span = spans.get(instrument.id);
      if (!wanted || failed.has(instrument.symbol)) return [];
      if (!span) return [`${instrument.symbol} (did not trade in this range)`];
      // Without a calendar, a few closed days at either end mean nothing.
      if (instrument.calendar === 'ANY' || (span.from <= wanted.from && span.to >= wanted.to)) return [];
      return [
        `${instrument.symbol} (${span.from > wanted.from ? `first bar ${span.from}` : `last bar ${span.to}`})`,
      ];
    });
    if (short.length > 0) notes.push(`The sources have less than the whole range for ${someOf(short)}.`);
  }
  if (quarantined > 0) notes.push(`${count(quarantined, 'unusable row')} went to data_ingestion.quarantine.`);

  const work =
    requests === 0 && failures.length === 0
      ? 'nothing to fetch'
      : `${count(added, 'bar')} added and ${formatNumber(revised)} revised in ${count(requests, 'request')}`;
  const outcome = failures.length === 0 ? 'Complete' : `Incomplete, with ${count(failures.length, 'gap')}`;
  const summary: Summary = {
    status: failures.length === 0 ? 'complete' : 'incomplete',
    message: `${outcome}: ${count(symbols, 'symbol')}, ${describeRange({ from, to })}, ${work}.`,
    from,
    to,
    timeframe: job.timeframe,
    symbols,
    requests,
    bars: { added, revised, unchanged, quarantined },
    actions: total.actions,
    sources: job.sources
      .map((source) => {
        const own = results
          .filter((each) => each.source === source)
          .map(({ tally }) => tally)
          .reduce(addTallies, NOTHING);
        return { source, requests: own.requests, bars: barsIn(own) };
      })
      .filter((each) => each.requests > 0),
    notes,
    failures: failures.slice(0, MAX_FAILURES),
    failed: failures.length,
    seconds: (context.now() - job.startedAt) / 1000,
  };
  await finishRun(db, job.id, summary);
  context.log.info(
    { run: job.workflowId, status: summary.status, ...summary.bars, requests },
    summary.message,
  );
  return summary;
}

/** Why a source fell short, and which one stepped in. */
function sourceNotes(results: readonly PassResult[]): string[] {
  const notes = new Set<string>();
  for (const { source, dataset, tally, note } of results) {
    if (note) notes.add(note);
    if (tally.trouble) notes.add(`${source} failed: ${tally.trouble}`);
    if (tally.halted && tally.halted !== tally.trouble)
      notes.add(`${source} was given up on: ${tally.halted}`);
    const first = results[0]?.source;
    if (dataset !== 'actions' && source !== first && barsIn(tally) > 0) {
      notes.add(`${source} filled in ${count(barsIn(tally), 'bar')} that ${first} did not supply.`);
    }
  }
  return [...notes];
}

async function failuresIn(context: IngestContext, survey: Survey): Promise<Failure[]> {
  const { job, dataset } = survey;
  const sources = await Promise.all(
    job.sources.map(async (name) => ({
      provider: providerNamed(context, name),
      ...(await context.controls.limits(name)),
    })),
  );

  function explain(instrument: Instrument | undefined, missing: DateRanges): Failure {
    const reasons = sources.flatMap(({ provider, isActive }) => {
      const { name } = provider;
      const coverage = survey.coverage(instrument?.id ?? MARKET, name);
      const reach = reachOf(provider, job);
      const asked = coverage && (coverage.attemptedAt ?? 0) >= job.startedAt;
      if (asked && coverage.error && intersect(missing, coverage.failed).length > 0)
        return [`${name}: ${coverage.error}`];
      if (asked && !coverage.carried) return [`${name}: returned no bars`];
      if (instrument ? !provider.carries(instrument.symbol) : !provider.listTickers) return [];
      if (!isActive) return [switchedOff(name)];
      return missing.some(({ from }) => from < reach.from) ? [reach.why] : [];
    });
    return {
      symbol: instrument?.symbol ?? 'the whole market',
      missing: `${dataset === 'actions' ? 'splits and dividends, ' : ''}${describeRanges(missing)}`,
      reason: reasons.join('; ') || `Not available from ${job.sources.join(' or ')}.`,
    };
  }

  const market = survey.marketGaps();
  return [
    ...(market.length > 0 ? [explain(undefined, market)] : []),
    ...survey.gaps().map(({ instrument, missing }) => explain(instrument, missing)),
  ];
}
