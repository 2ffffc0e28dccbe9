import { count } from '../base/words.js';
import { instrumentsById } from '../store/instruments.js';
import { checkIdentities } from '../symbols/sync.js';
import type { IngestContext } from './context.js';
import { type Job, NOTHING, type Review } from './contract.js';
import { draftBackfill } from './job.js';

/**
 * Looks up the symbols whose new bars start late, stop or break off, so that a backfill never joins two
 * securities that shared a ticker, nor misses what one traded under an earlier one.
 * @param since When the tickers that the job last fetched under were read.
 */
export async function reviewIdentities(
  context: IngestContext,
  job: Job,
  input: unknown,
  since: number,
  signal: AbortSignal,
): Promise<Review> {
  const ids = job.scope === 'market' ? [] : job.scope;
  const { changes, failures, requests, left } = await checkIdentities(context, ids, job.sources, signal);
  const notes = [
    ...changes.renamed.map((rename) => `${rename}.`),
    ...changes.reused.map(
      (ticker) => `${ticker} has meant more than one security; see: barkeep symbols resolve ${ticker}`,
    ),
    ...failures,
    ...(left > 0
      ? [`${count(left, 'symbol')} may have been renamed or reused; to find out, run: barkeep symbols sync`]
      : []),
  ];
  const at = context.now();
  const instruments = await instrumentsById(context.database.db, ids);
  const changed =
    instruments.length < ids.length || instruments.some(({ refiledAt }) => (refiledAt ?? 0) > since);
  const source =
    job.sources.find((name) => context.providers.get(name)?.reference?.history) ?? job.sources[0] ?? '';
  return {
    at,
    result: { source, dataset: 'actions', tally: { ...NOTHING, requests }, note: notes.join(' ') || null },
    // The symbols that were asked for may now mean other instruments.
    scope: changed ? (await draftBackfill(context, job, input)).job.scope : null,
  };
}
